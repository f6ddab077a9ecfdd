import { runsInPlace } from "../jobs/restarts.ts";
import { jobEndOf } from "../kube/job-state.ts";
import type { PodState } from "../kube/pod-state.ts";
import { groupBy } from "../util/group-by.ts";
import type { Cause } from "./causes/registry.ts";
import { kindOf } from "./kinds/registry.ts";
import { DETECTORS, diagnoseJobPod, diagnosePod, type Diagnosis } from "./pod.ts";
import type { ClusterSnapshot, ObservedWorkload, UnreadableResource } from "./snapshot.ts";
import { lacksSandbox } from "./waits.ts";

export function diagnose(workload: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  const kind = kindOf(workload);
  if (!kind) return [];
  const own = DETECTORS.flatMap(([cause, { inWorkload }]) =>
    [...(inWorkload?.(workload, snapshot) ?? [])].map((detection): Diagnosis => ({ cause, ...detection })),
  );
  const ofPod = (pod: PodState): Diagnosis[] =>
    workload.job
      ? diagnoseJobPod(pod, {
          ...snapshot.evidenceOn(pod),
          areRestartsBounded: runsInPlace(workload.job.site) !== null,
        })
      : diagnosePod(pod, snapshot.evidenceOn(pod));
  const ofPods = kind
    .awaitedPods(workload, snapshot)
    .map((pods) => pods.flatMap(ofPod))
    .find(({ length }) => length > 0);
  const ofRuns = snapshot
    .childrenOf(workload)
    .filter((run) => run.job && !jobEndOf(run))
    .flatMap((run) =>
      diagnose(run, snapshot).map((entry) => ({ ...entry, message: `In its run ${run.name}: ${entry.message}` })),
    );
  const isDoubt = ({ cause }: Diagnosis): boolean => cause === "completed-by-disruption";
  return [...merged([...own.filter((entry) => !isDoubt(entry)), ...(ofPods ?? []), ...own.filter(isDoubt)]), ...ofRuns];
}

/** One entry for each cause, in the order in which the causes first come. */
function merged(entries: readonly Diagnosis[]): Diagnosis[] {
  return [...groupBy(entries, ({ cause }) => cause).values()].map((same) => {
    const longest = same.reduce((a, b) => ((b.since ?? Infinity) < (a.since ?? Infinity) ? b : a));
    return longest.pod === undefined ? longest : { ...longest, count: new Set(same.map(({ pod }) => pod)).size };
  });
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
    // A suspension is meant, and what else holds such an object is not relevant.
    if (member.kind === "CronJob" || member.suspension || member.isDeleted || jobEndOf(member)) return [];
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
