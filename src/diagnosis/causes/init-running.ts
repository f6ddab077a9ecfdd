import { kubectl } from "../commands.ts";
import type { Detector } from "./detector.ts";

export const initRunning: Detector = {
  *inPod(pod, evidence) {
    const { now, stuckAfter = Infinity } = evidence;
    for (const { name, role, startedAt = now } of pod.containers.filter(({ isRunning }) => isRunning)) {
      if (role !== "init" || now - startedAt < stuckAfter) continue;
      yield {
        summary: `The init container ${name} has not finished. It may only be slow.`,
        evidence: "It is still running, and the containers after it wait for it.",
        remedy: `Read its log to see what it waits for: ${kubectl(evidence, pod, "logs", pod.name, "-c", name)}`,
        wait: "working",
        since: startedAt,
      };
    }
  },
};
