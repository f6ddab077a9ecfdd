import type { PodState } from "../kube/pod-state.ts";
import type { Cause, Diagnosis } from "./cause.ts";
import { diagnoseCronJob, diagnoseJob, endOf } from "./job.ts";
import { diagnoseDeployment, diagnoseStatefulSet } from "./rollout.ts";
import type { UnreadableResource, ObservedWorkload, ClusterSnapshot } from "./snapshot.ts";
import { lacksSandbox } from "./waits.ts";

const DIAGNOSERS: Readonly<Record<string, (member: ObservedWorkload, snapshot: ClusterSnapshot) => Diagnosis[]>> = {
  Job: diagnoseJob,
  CronJob: diagnoseCronJob,
  Deployment: diagnoseDeployment,
  StatefulSet: diagnoseStatefulSet,
};

export function diagnose(member: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  return DIAGNOSERS[member.kind]?.(member, snapshot) ?? [];
}

export interface StuckWorkload {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
  readonly cause: Cause;
  readonly message: string;
  readonly since: string;
}

/** The Jobs and rollouts that one cause has held for longer than that, the longest first. A CronJob's run is listed itself. */
export function stuckIn(snapshot: ClusterSnapshot, patience: number): StuckWorkload[] {
  const held = snapshot.members.flatMap((member) => {
    // A suspension is meant, and what else holds such an object is beside the point.
    if (member.kind === "CronJob" || member.suspension || member.isDeleted || endOf(member)) return [];
    const entries = diagnose(member, snapshot).filter(
      ({ cause, since = snapshot.now }) => cause !== "completed-by-disruption" && snapshot.now - since >= patience,
    );
    const [longest] = entries
      .map(({ since = snapshot.now, ...entry }) => ({ ...entry, since }))
      .sort((a, b) => a.since - b.since);
    return longest ? [{ member, ...longest }] : [];
  });
  return held
    .sort((a, b) => a.since - b.since)
    .map(({ member: { kind, namespace, name }, cause, message, since }) => ({
      kind,
      namespace,
      name,
      cause,
      message,
      since: new Date(since).toISOString(),
    }));
}

const WITHOUT: Readonly<Record<UnreadableResource, string>> = {
  events: "Events could not be read, so a refused pod, a failed mount or sandbox and a failing probe cannot be seen.",
  pods: "Its pods could not be read.",
  jobs: "Its Jobs could not be read.",
  replicasets: "Its ReplicaSets could not be read.",
};

/** What the diagnosis could not see. `isShort` is for a workload that lacks pods and shows no cause. */
export function unseenIn(snapshot: ClusterSnapshot, pods: readonly PodState[], isShort: boolean): string[] {
  const hidden = [...snapshot.hidden].map((what) => WITHOUT[what]);
  if (hidden.length > 0) return hidden;
  const expired = "Events expire, by default after an hour.";
  const silent = pods.find(
    (pod) =>
      !pod.isEnding &&
      snapshot.eventsOf(pod)?.length === 0 &&
      (lacksSandbox(pod) || pod.containers.some(({ awaitedProbe }) => awaitedProbe)),
  );
  if (silent) return [`Pod ${silent.name} is not up, and no Event says why. ${expired}`];
  return isShort ? [`It has no pod, and no Event says why. ${expired}`] : [];
}
