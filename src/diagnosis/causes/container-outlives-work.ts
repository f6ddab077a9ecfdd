import { restartOf } from "../../jobs/restarts.ts";
import type { PodState } from "../../kube/pod-state.ts";
import { allOf } from "../../text/phrases.ts";
import type { Detection, Detector } from "./detector.ts";

export const containerOutlivesWork: Detector = { inPod: (pod) => (pod.isEnding ? [] : outliving(pod)) };

function* outliving(pod: PodState): Iterable<Detection> {
  const apps = pod.restartPolicy === "Always" ? [] : pod.containers.filter(({ role }) => role === "app");
  const done = apps.find((container) => container.ended && !restartOf(pod, container, container.ended.code));
  const running = apps.filter(({ isRunning }) => isRunning).map(({ name }) => name);
  if (!done?.ended || running.length === 0) return;
  yield {
    message: `The container ${done.name} has exited with ${done.ended.code}, and the pod cannot end while ${allOf(running, 3)} ${running.length === 1 ? "is" : "are"} still running.`,
    remedy: "If that is a helper, make it a native sidecar: an init container with restartPolicy: Always.",
    since: done.ended.finishedAt,
  };
}
