import type { PodState } from "../../kube/pod-state.ts";
import type { Detection, Detector } from "./detector.ts";

export const terminating: Detector = {
  inPod: (pod, { now }) => pastGracePeriod(pod, now),
  blocksJob: (pod) => pod.isUncounted,
};

function* pastGracePeriod({ deletionDue, node, namespace, name }: PodState, now: number): Iterable<Detection> {
  if (deletionDue === undefined || now <= deletionDue) return;
  yield {
    message: `The pod was deleted, and is stuck in Terminating${node === undefined ? "" : ` on the node ${node}`}.`,
    remedy: `Check that node, and the pod's finalizers. Force the deletion only if the node is powered off or removed, since two copies of the pod can otherwise write to the same data: kubectl delete pod -n ${namespace} ${name} --force`,
    since: deletionDue,
  };
}
