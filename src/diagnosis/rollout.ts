import { lookUp } from "../kube/json.ts";
import type { PodState } from "../kube/pod-state.ts";
import { merged, type Diagnosis } from "./cause.ts";
import { refusal, suspension } from "./owner.ts";
import { diagnosePod } from "./pod.ts";
import type { ObservedWorkload, ClusterSnapshot } from "./snapshot.ts";

export const REVISION_LABEL = "controller-revision-hash";

function ofPods(pods: readonly PodState[], snapshot: ClusterSnapshot): Diagnosis[] {
  return pods.flatMap((pod) => diagnosePod(pod, snapshot.evidenceOn(pod)));
}

export function diagnoseDeployment(member: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  const sets = snapshot.childrenOf(member).toSorted((a, b) => Number(b.revision) - Number(a.revision));
  const [newest] = sets;
  const live = newest ? snapshot.podsOf(newest).filter(({ isEnding }) => !isEnding) : [];
  // Only under Recreate does a new pod wait for an old one to go. Otherwise a deleted pod is replaced at once.
  const leaving = member.waitsForOldPods
    ? sets.flatMap((set) => snapshot.podsOf(set)).filter(({ deletionDue }) => deletionDue !== undefined)
    : [];
  const isRefused = newest !== undefined && newest.conditions.length > 0;
  return merged([
    ...suspension(member),
    ...(isRefused ? refusal(newest, live, snapshot) : refusal(member, live, snapshot)),
    ...ofPods([...leaving, ...live], snapshot),
  ]);
}

export function diagnoseStatefulSet(member: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  const pods = snapshot.podsOf(member);
  const newest = ofPods(
    pods.filter(({ labels }) => lookUp(labels, REVISION_LABEL) === member.revision),
    snapshot,
  );
  const isShort = pods.length < member.replicas && !snapshot.hidden.has("pods");
  // Pods are replaced in turn, so an older one that is not ready holds up the newer ones too.
  return merged([
    ...(isShort ? refusal(member, pods, snapshot) : []),
    ...(newest.length > 0 ? newest : ofPods(pods, snapshot)),
  ]);
}
