import type { Diagnosis } from "../diagnosis/pod.ts";
import type { ClusterSnapshot, ObservedWorkload } from "../diagnosis/snapshot.ts";
import { failureOf } from "../jobs/events.ts";
import { fateOfFailedPod } from "../jobs/fate.ts";
import { readFailJobMessage } from "../jobs/matching.ts";
import { fatesOfDeletion, ignoringRule } from "../jobs/stuck-pod.ts";
import { jobEndOf } from "../kube/job-state.ts";
import { trueConditionOf } from "../kube/workload-state.ts";
import { needsFreshEvidence } from "../reconcile/fresh-evidence.ts";
import { countdownOf } from "../reconcile/stuck.ts";
import { formatAge } from "../text/duration.ts";
import { effectOf } from "./failures.ts";
import type { NamespaceContext } from "./gates.ts";

/** What becomes of a live Job if nobody acts, and what ended one that is over. */

export interface Outlook {
  readonly fate: "waits-for-ever" | "deadline" | "pod-deadline" | "stuck-jobs";
  readonly at?: string;
  readonly message: string;
}

export interface Ending {
  readonly outcome: "Complete" | "Failed";
  readonly at: string | undefined;
  readonly reason: string | undefined;
  readonly pod: string | undefined;
  readonly ruleIndex: number | null;
  readonly message: string;
}

export function toTimestamp(time: number): string {
  return new Date(time).toISOString();
}

export function outlookOf(
  member: ObservedWorkload,
  diagnosis: readonly Diagnosis[],
  snapshot: ClusterSnapshot,
  setting: NamespaceContext,
): Outlook | undefined {
  if (!member.job || jobEndOf(member) || diagnosis.every(({ cause }) => cause === "completed-by-disruption"))
    return undefined;
  if (member.suspension)
    return { fate: "waits-for-ever", message: "it waits until it is resumed. Its deadline does not run meanwhile." };
  const { site, state } = member.job;
  const ends: (Omit<Outlook, "at"> & { readonly due: number })[] = [];
  const deadline =
    site.activeDeadlineSeconds === undefined || member.startedAt === undefined
      ? Infinity
      : member.startedAt + site.activeDeadlineSeconds * 1000;
  // The latest time that a date can hold.
  if (deadline < 8e15)
    ends.push({
      fate: "deadline",
      due: deadline,
      message: `it fails at its deadline, in ${formatAge(deadline - snapshot.now)}.`,
    });
  for (const pod of snapshot.podsOf(member).filter(({ isEnding }) => !isEnding)) {
    if (pod.deadlineDue !== undefined)
      ends.push({
        fate: "pod-deadline",
        due: pod.deadlineDue,
        message: `pod ${pod.name} fails at its own deadline, in ${formatAge(pod.deadlineDue - snapshot.now)}.`,
      });
    const countdown = countdownOf(pod, { ...setting, ...snapshot.evidenceOn(pod) });
    if (countdown?.verdict.action !== "fail" || ignoringRule(pod, countdown.verdict.condition, site) !== undefined)
      continue;
    const due = Math.max(countdown.due, snapshot.now);
    const [fate] = fatesOfDeletion(pod, countdown.verdict.condition, site, state.failed);
    ends.push({
      fate: "stuck-jobs",
      due,
      message: `stuckJobs deletes pod ${pod.name} in ${formatAge(due - snapshot.now)}${needsFreshEvidence(countdown.verdict) ? ", once its next attempt fails" : ""}: ${fate ? effectOf(fate) : ""}.`,
    });
  }
  const [first] = ends.sort((a, b) => a.due - b.due);
  if (first) return { fate: first.fate, at: toTimestamp(first.due), message: first.message };
  return {
    fate: "waits-for-ever",
    message: "it waits forever. It has no activeDeadlineSeconds, and the policy's stuckJobs does not end it.",
  };
}

export function endingOf(member: ObservedWorkload, snapshot: ClusterSnapshot): Ending | undefined {
  const condition = jobEndOf(member) ?? trueConditionOf(member, "FailureTarget");
  if (!condition || !member.job) return undefined;
  const { type, reason, message = "", since } = condition;
  const outcome = type === "Complete" ? type : "Failed";
  const { pod, ruleIndex = null } =
    (reason === "PodFailurePolicy"
      ? readFailJobMessage(message)
      : outcome === "Failed" && reason !== "DeadlineExceeded"
        ? lastCountedFailure(member, snapshot)
        : undefined) ?? {};
  const at = since === undefined ? undefined : toTimestamp(since);
  const words = `It ${outcome === "Complete" ? "completed" : "failed"}${since === undefined ? "" : ` ${formatAge(snapshot.now - since)} ago`}${reason ? ` (${reason})` : ""}${message && `: ${message}`}.`;
  const rule = ruleIndex === null ? "which no rule matched" : `decided by rules[${ruleIndex}]`;
  const last =
    reason === "PodFailurePolicy" || pod === undefined ? "" : ` The last failure was that of pod ${pod}, ${rule}.`;
  return { outcome, at, reason, pod, ruleIndex, message: words + last };
}

/** The last failure that was counted before the Job gave up. The pods that it then stopped fail too, but later. */
function lastCountedFailure(
  member: ObservedWorkload,
  snapshot: ClusterSnapshot,
): { pod: string; ruleIndex: number | undefined } | undefined {
  const job = member.job?.site;
  const counted = snapshot.podsOf(member).flatMap((pod) => {
    const match =
      job && pod.phase === "Failed" && pod.deletionDue === undefined
        ? fateOfFailedPod({ job }, failureOf(pod)).match
        : undefined;
    const endedAt = Math.max(pod.createdAt ?? 0, ...pod.containers.map(({ ended }) => ended?.finishedAt ?? 0));
    return match && match.action !== "Ignore" ? { pod: pod.name, ruleIndex: match.ruleIndex, endedAt } : [];
  });
  // If one is gone, the last that is left may not be the last.
  return counted.length < (member.job?.state.failed ?? 0)
    ? undefined
    : counted.sort((a, b) => a.endedAt - b.endedAt).at(-1);
}
