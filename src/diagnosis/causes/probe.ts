import type { KubeEvent } from "../../kube/event.ts";
import type { PodState } from "../../kube/pod-state.ts";
import { clip } from "../../text/quote.ts";
import { earliestOf, latest } from "../waits.ts";
import { EVIDENCE_LENGTH, type Detection, type Detector } from "./detector.ts";

export const probe: Detector = {
  inPod: (pod, { events = [] }) => (pod.isEnding ? [] : probes(pod, events)),
  blocksJob: ({ containers }) =>
    containers.some(({ role, awaitedProbe }) => role === "sidecar" && awaitedProbe === "startup"),
};

function* probes({ containers }: PodState, events: readonly KubeEvent[]): Iterable<Detection> {
  for (const { name, awaitedProbe, startedAt = 0 } of containers) {
    if (!awaitedProbe) continue;
    const failures = events.filter(
      ({ container = name, message, lastAt }) =>
        container === name && lastAt >= startedAt && message.toLowerCase().startsWith(awaitedProbe),
    );
    const event = latest(failures, "Unhealthy");
    if (!event) continue;
    yield {
      message: `The container ${name} runs, and is not ready: ${clip(event.message.trim(), EVIDENCE_LENGTH)}`,
      remedy: `Fix the program or its ${awaitedProbe}Probe.`,
      since: Math.max(startedAt, earliestOf(failures, "Unhealthy") ?? 0),
    };
  }
}
