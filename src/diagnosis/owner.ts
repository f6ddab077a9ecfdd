import type { PodState } from "../kube/pod-state.ts";
import { trueConditionOf } from "../kube/workload-state.ts";
import { clip } from "../text/quote.ts";
import type { Diagnosis } from "./cause.ts";
import { EVIDENCE_LENGTH } from "./pod.ts";
import type { ObservedWorkload, ClusterSnapshot } from "./snapshot.ts";
import { earliestOf, latest } from "./waits.ts";

/** The causes that lie with a workload itself rather than with its pods. */

const EFFECT_OF_RESUMING: Readonly<Record<string, string>> = {
  Deployment: "rolls out every change made since the pause",
  CronJob: "may start a missed run at once",
};

export function* suspension(member: ObservedWorkload): Iterable<Diagnosis> {
  const { kind, namespace, name, suspension: state } = member;
  if (!state) return;
  const [word, command] =
    kind === "Deployment"
      ? ["paused", "rollout resume deployment"]
      : ["suspended", `patch -p '{"spec":{"suspend":false}}' ${kind.toLowerCase()}`];
  yield {
    cause: "suspended",
    message: `The ${kind} is ${word}${state.by === undefined ? "" : `, which is managed by ${state.by}`}.`,
    remedy: state.isByController
      ? "Check why that controller has not resumed it. Do not resume it by hand: the controller would suspend it again, and stop its pods."
      : `If that is not intended, resume it, which ${EFFECT_OF_RESUMING[kind] ?? "starts its pods"}: kubectl ${command} ${name} -n ${namespace}`,
    since: trueConditionOf(member, "Suspended")?.since ?? state.since,
  };
}

/** For a workload that has fewer children than it wants. A refusal from before its newest child is over. */
export function* refusal(
  member: ObservedWorkload,
  children: readonly Pick<PodState, "createdAt">[],
  snapshot: ClusterSnapshot,
): Iterable<Diagnosis> {
  const newest = children.reduce((last, { createdAt = 0 }) => Math.max(last, createdAt), 0);
  const events = (snapshot.eventsOf(member) ?? []).filter(({ lastAt }) => lastAt >= newest);
  const condition =
    trueConditionOf(member, "ReplicaFailure") ??
    member.conditions.find(({ reason }) => reason === "ReplicaSetCreateError");
  const message = latest(events, "FailedCreate")?.message ?? condition?.message;
  if (message === undefined) return;
  yield {
    cause: "no-pod",
    message: `The ${member.kind} cannot create its ${member.kind === "CronJob" ? "Job" : "pods"}: ${clip(message, EVIDENCE_LENGTH)}`,
    remedy: "Create what is missing, or fix what was refused. Kubernetes keeps trying.",
    since: condition?.since ?? Math.max(newest, earliestOf(events, "FailedCreate") ?? 0),
  };
}
