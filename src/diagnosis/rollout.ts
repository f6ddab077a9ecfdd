import { lookUp } from "../kube/json.ts";
import type { PodState } from "../kube/pod-state.ts";
import { merged, type Diagnosis } from "./cause.ts";
import { refusal, suspension } from "./owner.ts";
import { diagnosePod } from "./pod.ts";
import type { Member, Scene } from "./snapshot.ts";

export const REVISION_LABEL = "controller-revision-hash";

function ofPods(pods: readonly PodState[], scene: Scene): Diagnosis[] {
  return pods.flatMap((pod) => diagnosePod(pod, scene.evidenceOn(pod)));
}

export function diagnoseDeployment(member: Member, scene: Scene): Diagnosis[] {
  const sets = scene.childrenOf(member).toSorted((a, b) => Number(b.revision) - Number(a.revision));
  const [newest] = sets;
  const live = newest ? scene.podsOf(newest).filter(({ isEnding }) => !isEnding) : [];
  // Only under Recreate does a new pod wait for an old one to go. Otherwise a deleted pod is replaced at once.
  const leaving = member.waitsForOldPods
    ? sets.flatMap((set) => scene.podsOf(set)).filter(({ deletionDue }) => deletionDue !== undefined)
    : [];
  const isRefused = newest !== undefined && newest.conditions.length > 0;
  return merged([
    ...suspension(member),
    ...(isRefused ? refusal(newest, live, scene) : refusal(member, live, scene)),
    ...ofPods([...leaving, ...live], scene),
  ]);
}

export function diagnoseStatefulSet(member: Member, scene: Scene): Diagnosis[] {
  const pods = scene.podsOf(member);
  const newest = ofPods(
    pods.filter(({ labels }) => lookUp(labels, REVISION_LABEL) === member.revision),
    scene,
  );
  const isShort = pods.length < member.replicas && !scene.hidden.has("pods");
  // Pods are replaced in turn, so an older one that is not ready holds up the newer ones too.
  return merged([
    ...(isShort ? refusal(member, pods, scene) : []),
    ...(newest.length > 0 ? newest : ofPods(pods, scene)),
  ]);
}
