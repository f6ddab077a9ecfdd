import { lookUp } from "../../kube/json.ts";
import { resourceOf } from "../../kube/resource-names.ts";
import type { DiagnosedKind } from "./kind.ts";

export const statefulSet: DiagnosedKind = {
  type: resourceOf("apps", "StatefulSet"),
  shortName: "sts",
  awaitedPods(workload, snapshot) {
    const pods = snapshot.podsOf(workload);
    // Pods are replaced in turn, so an older one that is not ready blocks the newer ones too.
    return [pods.filter(({ labels }) => lookUp(labels, "controller-revision-hash") === workload.revision), pods];
  },
  shortage(workload, snapshot) {
    const pods = snapshot.podsOf(workload);
    return pods.length < workload.replicas && !snapshot.hidden.has("pods")
      ? { creator: workload, children: pods }
      : undefined;
  },
};
