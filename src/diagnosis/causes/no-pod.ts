import type { PodState } from "../../kube/pod-state.ts";
import { trueConditionOf } from "../../kube/workload-state.ts";
import { clip } from "../../text/quote.ts";
import { kindOf } from "../kinds/registry.ts";
import { ClusterSnapshot, type ObservedWorkload } from "../snapshot.ts";
import { earliestOf, latest } from "../waits.ts";
import { EVIDENCE_LENGTH, type Detection, type Detector } from "./detector.ts";

export const noPod: Detector = {
  inWorkload(workload, snapshot) {
    const shortage = kindOf(workload)?.shortage(workload, snapshot);
    return shortage ? refusal(shortage.creator, shortage.children, snapshot) : [];
  },
};

/** A refusal from before the newest child is over. */
function* refusal(
  member: ObservedWorkload,
  children: readonly Pick<PodState, "createdAt">[],
  snapshot: ClusterSnapshot,
): Iterable<Detection> {
  const newest = children.reduce((last, { createdAt = 0 }) => Math.max(last, createdAt), 0);
  const events = (snapshot.eventsOf(member) ?? []).filter(({ lastAt }) => lastAt >= newest);
  const condition =
    trueConditionOf(member, "ReplicaFailure") ??
    member.conditions.find(({ reason }) => reason === "ReplicaSetCreateError");
  const message = latest(events, "FailedCreate")?.message ?? condition?.message;
  if (message === undefined) return;
  yield {
    message: `The ${member.kind} cannot create its ${member.kind === "CronJob" ? "Job" : "pods"}: ${clip(message, EVIDENCE_LENGTH)}`,
    remedy: "Create what is missing, or fix what was refused. Kubernetes keeps trying.",
    since: condition?.since ?? Math.max(newest, earliestOf(events, "FailedCreate") ?? 0),
  };
}
