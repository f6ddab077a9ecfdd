import { countedAsSucceeded, disruptionBehindSuccess } from "../../jobs/false-success.ts";
import { DISRUPTION_TARGET } from "../../kube/conditions.ts";
import type { PodState } from "../../kube/pod-state.ts";
import { COMPLETED_BY_DISRUPTION, disruptedPodMessage } from "../../kube/stored-format.ts";
import type { Detection, Detector } from "./detector.ts";

export const completedByDisruption: Detector = {
  inWorkload(workload, snapshot) {
    if (!workload.job) return [];
    const { state } = workload.job;
    const pods = snapshot
      .podsOf(workload)
      .filter((pod) => disruptionBehindSuccess(pod) && countedAsSucceeded(pod, state));
    if (pods.length > 0) return pods.map(falseSuccess);
    // The pod is usually gone, and the controller's Event is all that is left.
    const events = (snapshot.eventsOf(workload) ?? []).filter(({ reason }) => reason === COMPLETED_BY_DISRUPTION);
    return events.map(({ message, firstAt }) => {
      const { pod, reason } = disruptedPodMessage.read(message);
      return describe(pod, reason, firstAt);
    });
  },
};

export function falseSuccess(pod: PodState): Detection {
  const { reason, since } = disruptionBehindSuccess(pod) ?? {};
  return describe(pod.name, reason, since);
}

function describe(pod: string | undefined, reason: string | undefined, since: number | undefined): Detection {
  return {
    message: `${disruptedPodMessage.write(pod ?? "?", reason ?? DISRUPTION_TARGET)}, exited 0, and counts as succeeded. Its work may be unfinished.`,
    remedy: "Check the result, and make the program exit 143 on SIGTERM.",
    pod,
    since,
  };
}
