import type { PodState } from "../../kube/pod-state.ts";
import { REPLICA_SETS, resourceOf } from "../../kube/resource-names.ts";
import { ClusterSnapshot, type ObservedWorkload } from "../snapshot.ts";
import type { DiagnosedKind } from "./kind.ts";

export const deployment: DiagnosedKind = {
  type: resourceOf("apps", "Deployment"),
  shortName: "deploy",
  childType: REPLICA_SETS,
  awaitedPods(workload, snapshot) {
    // Only under Recreate does a new pod wait for an old one to go. Otherwise a deleted pod is replaced at once.
    const sets = workload.waitsForOldPods ? snapshot.childrenOf(workload) : [];
    const leaving = sets.flatMap((set) => snapshot.podsOf(set)).filter(({ deletionDue }) => deletionDue !== undefined);
    return [[...leaving, ...newestOf(workload, snapshot).pods]];
  },
  shortage(workload, snapshot) {
    const { set, pods } = newestOf(workload, snapshot);
    return { creator: set && set.conditions.length > 0 ? set : workload, children: pods };
  },
};

function newestOf(workload: ObservedWorkload, snapshot: ClusterSnapshot): { set?: ObservedWorkload; pods: PodState[] } {
  const [set] = snapshot.childrenOf(workload).toSorted((a, b) => Number(b.revision) - Number(a.revision));
  return { set, pods: set ? snapshot.podsOf(set).filter(({ isEnding }) => !isEnding) : [] };
}
