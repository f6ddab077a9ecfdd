import { restartOf } from "../../jobs/restarts.ts";
import { allOf } from "../../text/phrases.ts";
import type { Detector } from "./detector.ts";

export const containerOutlivesWork: Detector = {
  *inPod(pod) {
    const apps = pod.restartPolicy === "Always" ? [] : pod.containers.filter(({ role }) => role === "app");
    const done = apps.find((container) => container.ended && !restartOf(pod, container, container.ended.code));
    const running = apps.filter(({ isRunning }) => isRunning).map(({ name }) => name);
    if (!done?.ended || running.length === 0) return;
    const others = allOf(running, 3);
    yield {
      summary: "One container has ended, and another keeps the pod running.",
      evidence: `The container ${done.name} has exited with ${done.ended.code}. The pod cannot end while ${others} ${running.length === 1 ? "is" : "are"} still running.`,
      remedy: `If ${others} only helps the others, make it a native sidecar: an init container with restartPolicy: Always.`,
      since: done.ended.finishedAt,
    };
  },
};
