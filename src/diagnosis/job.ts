import { failureOf } from "../jobs/events.ts";
import { countedAsSucceeded, disruptionBehindSuccess, FALSE_SUCCESS } from "../jobs/false-success.ts";
import { fateOfFailedPod } from "../jobs/fate.ts";
import { runsInPlace } from "../jobs/restarts.ts";
import type { PodCondition, PodState } from "../kube/pod-state.ts";
import { trueConditionOf } from "../kube/workload-state.ts";
import { clip } from "../text/quote.ts";
import type { JobSite } from "../workloads/job.ts";
import { merged, type Diagnosis } from "./cause.ts";
import { refusal, suspension } from "./owner.ts";
import { diagnoseJobPod, EVIDENCE_LENGTH, FALSE_SUCCESS_REMEDY, falseSuccess } from "./pod.ts";
import type { ObservedWorkload, ClusterSnapshot } from "./snapshot.ts";

const IGNORED_IN_A_ROW = 3;

export function endOf(job: ObservedWorkload): PodCondition | undefined {
  return trueConditionOf(job, "Complete", "Failed");
}

export function diagnoseJob(member: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  if (!member.job) return [];
  const { site, state } = member.job;
  const pods = snapshot.podsOf(member);
  const doubts = falseSuccesses(member, pods, snapshot);
  if (endOf(member)) return doubts;

  const areRestartsBounded = runsInPlace(site) !== null;
  const ofPods = pods.flatMap((pod) => diagnoseJobPod(pod, { ...snapshot.evidenceOn(pod), areRestartsBounded }));
  const wanted = Math.min(site.parallelism ?? 1, (site.completions ?? Infinity) - state.succeeded);
  const isShort =
    !member.suspension && !snapshot.hidden.has("pods") && pods.filter(({ isEnding }) => !isEnding).length < wanted;
  return merged([
    ...suspension(member),
    ...(isShort ? refusal(member, pods, snapshot) : []),
    ...ignoredLoop(site, pods, snapshot.now),
    ...ofPods,
    ...doubts,
  ]);
}

function falseSuccesses(member: ObservedWorkload, pods: readonly PodState[], snapshot: ClusterSnapshot): Diagnosis[] {
  const seen = pods
    .filter((pod) => disruptionBehindSuccess(pod) && countedAsSucceeded(pod, member.job?.state))
    .map(falseSuccess);
  if (seen.length > 0) return merged(seen);
  // The pod is usually gone, and the controller's Event is all that is left.
  const events = (snapshot.eventsOf(member) ?? []).filter(({ reason }) => reason === FALSE_SUCCESS);
  return merged(
    events.map(({ message, firstAt }) => ({
      cause: "completed-by-disruption",
      message: clip(message.replace(` ${FALSE_SUCCESS_REMEDY}`, ""), EVIDENCE_LENGTH),
      remedy: FALSE_SUCCESS_REMEDY,
      pod: /^Pod (\S+)/.exec(message)?.[1],
      since: firstAt,
    })),
  );
}

function* ignoredLoop(job: JobSite, pods: readonly PodState[], now: number): Iterable<Diagnosis> {
  const ignoringRule = (pod: PodState | undefined): number | undefined => {
    const match = pod?.phase === "Failed" ? fateOfFailedPod({ job }, failureOf(pod)).match : undefined;
    return match?.action === "Ignore" ? match.ruleIndex : undefined;
  };
  const finished = pods.filter(({ phase }) => phase === "Failed" || phase === "Succeeded");
  const last = finished.at(-1);
  const rule = ignoringRule(last);
  const streak =
    rule === undefined ? [] : finished.slice(finished.findLastIndex((pod) => ignoringRule(pod) !== rule) + 1);
  if (!last || streak.length < IGNORED_IN_A_ROW) return;
  // A pod that has clearly outlasted all of them has broken the loop.
  const lifeOf = ({ containers, createdAt = 0 }: PodState): number =>
    Math.max(0, ...containers.map(({ ended }) => (ended?.finishedAt ?? 0) - createdAt));
  const patience = 2 * streak.reduce((most, pod) => Math.max(most, lifeOf(pod)), 0) + 60_000;
  if (
    pods.some(
      ({ phase, createdAt = now }) =>
        phase === "Running" && createdAt >= (last.createdAt ?? 0) && now - createdAt > patience,
    )
  )
    return;
  const exit = failureOf(last).exits.find(({ code }) => code !== 0);
  yield {
    cause: "ignored-loop",
    message: `rules[${rule ?? 0}] has ignored ${streak.length} failures in a row, and nothing counts them.${exit ? ` In the last, ${exit.container} exited with ${exit.code}.` : ""}`,
    remedy:
      "Fix the cause of the failure, and the next retry succeeds. A Job's rules cannot be edited: to make that rule a Count, recreate the Job, which stops its pods and forgets its completions.",
    pod: last.name,
    since: streak[0]?.createdAt,
  };
}

/** A CronJob is held by the runs that have not ended. */
export function diagnoseCronJob(member: ObservedWorkload, snapshot: ClusterSnapshot): Diagnosis[] {
  const runs = snapshot.childrenOf(member);
  const ofRuns = runs
    .filter((run) => !endOf(run))
    .flatMap((run) =>
      diagnoseJob(run, snapshot).map((entry) => ({ ...entry, message: `In its run ${run.name}: ${entry.message}` })),
    );
  return [
    ...suspension(member),
    ...(member.suspension || snapshot.hidden.has("jobs") ? [] : refusal(member, runs, snapshot)),
    ...ofRuns,
  ];
}
