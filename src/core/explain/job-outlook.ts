import { formatAge } from "../../base/duration.ts";
import { counted } from "../../base/phrases.ts";
import { adviceOnFailedPod } from "../diagnosis/advice/exits.ts";
import { assess } from "../diagnosis/assess.ts";
import { quoted } from "../diagnosis/causes/detector.ts";
import { nodeStateOf } from "../diagnosis/causes/node.ts";
import { kubectl } from "../diagnosis/commands.ts";
import { evidenceOn } from "../diagnosis/pod.ts";
import type { Snapshot } from "../diagnosis/snapshot.ts";
import type { ObservedWorkload } from "../diagnosis/store.ts";
import { failureOf } from "../jobs/events.ts";
import { fateOfFailedPod } from "../jobs/fate.ts";
import { DISRUPTED, matchFailure, readFailJobMessage } from "../jobs/matching.ts";
import { fatesOfDeletion, ignoringRule } from "../jobs/stuck-pod.ts";
import { DISRUPTION_TARGET } from "../kube/conditions.ts";
import { jobEndOf } from "../kube/job-state.ts";
import { asTime } from "../kube/json.ts";
import { podDeletedIn } from "../kube/message-facts.ts";
import type { ObservedPod } from "../kube/pod-details.ts";
import { conditionOf } from "../kube/pod-state.ts";
import { PODS } from "../kube/resource-names.ts";
import { deletedPodMessage } from "../kube/stored-format.ts";
import { trueConditionOf } from "../kube/workload-state.ts";
import { needsFreshEvidence } from "../reconcile/fresh-evidence.ts";
import { countdownOf } from "../reconcile/stuck.ts";
import { waitsForPodsToEnd } from "../workloads/job.ts";
import { effectOf, NODE_IS_DEALT_WITH } from "./failures.ts";
import type { NamespaceContext } from "./gates.ts";

/** What becomes of a live Job if nobody acts, and what ended one that is over. */

export interface Outlook {
  readonly fate: "waits-for-ever" | "waits-for-node" | "deadline" | "pod-deadline" | "stuck-jobs";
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
  /** For the failure of the pod that decided, or else of the last one. */
  readonly remedy?: string | undefined;
}

export function toTimestamp(time: number): string {
  return new Date(time).toISOString();
}

export function outlookOf(
  workload: ObservedWorkload,
  snapshot: Snapshot,
  setting: NamespaceContext,
): Outlook | undefined {
  if (!workload.job) return undefined;
  if (workload.suspension)
    return { fate: "waits-for-ever", message: "it waits until it is resumed. Its deadline does not run meanwhile." };
  const { site, state } = workload.job;
  const startedAt = asTime(workload.status.startTime);
  const ends: (Omit<Outlook, "at"> & { readonly due: number })[] = [];
  const deadline =
    site.activeDeadlineSeconds === undefined || startedAt === undefined
      ? Infinity
      : startedAt + site.activeDeadlineSeconds * 1000;
  const lost = snapshot.store
    .podsOf(workload)
    .find(
      (pod) =>
        pod.phase !== "Succeeded" &&
        pod.phase !== "Failed" &&
        nodeStateOf(pod, evidenceOn(pod, snapshot))?.is === "not-ready",
    );
  if (lost) {
    const what = waitsForPodsToEnd(site)
      ? `pod ${lost.name} is not replaced`
      : `pod ${lost.name} is replaced once it is evicted, but the Job cannot end`;
    const atDeadline =
      deadline === Infinity
        ? ""
        : " At its deadline it gets only FailureTarget, and not Failed (Kubernetes 1.30 gives it Failed).";
    return { fate: "waits-for-node", message: `${what} until ${NODE_IS_DEALT_WITH}.${atDeadline}` };
  }
  // The latest time that a date can hold.
  if (deadline < 8e15)
    ends.push({
      fate: "deadline",
      due: deadline,
      message: `it fails at its deadline, in ${formatAge(deadline - snapshot.time.now)}.`,
    });
  for (const pod of snapshot.store.podsOf(workload).filter(({ isEnding }) => !isEnding)) {
    if (pod.deadlineDue !== undefined)
      ends.push({
        fate: "pod-deadline",
        due: pod.deadlineDue,
        message: `pod ${pod.name} fails at its own deadline, in ${formatAge(pod.deadlineDue - snapshot.time.now)}.`,
      });
    const countdown = countdownOf(pod, { ...setting, events: snapshot.store.eventsOf(pod), now: snapshot.time.now });
    if (countdown?.verdict.action !== "fail" || ignoringRule(pod, countdown.verdict.condition, site) !== undefined)
      continue;
    const due = Math.max(countdown.due, snapshot.time.now);
    const [fate] = fatesOfDeletion(pod, countdown.verdict.condition, site, state.failed);
    ends.push({
      fate: "stuck-jobs",
      due,
      message: `stuckJobs deletes pod ${pod.name} in ${formatAge(due - snapshot.time.now)}${needsFreshEvidence(countdown.verdict) ? ", once its next attempt fails" : ""}: ${fate ? effectOf(fate) : ""}.`,
    });
  }
  const [first] = ends.sort((a, b) => a.due - b.due);
  if (first) return { fate: first.fate, at: toTimestamp(first.due), message: first.message };
  // Counted failures end it, so such a Job does not wait forever.
  const isFailing = snapshot.store
    .podsOf(workload)
    .some(({ phase, containers }) => phase === "Failed" || containers.some(({ restarts }) => restarts > 0));
  if (isFailing && assess({ subject: workload, snapshot }).diagnosis[0]?.cause === "no-progress") return undefined;
  return {
    fate: "waits-for-ever",
    message: "it waits forever. It has no activeDeadlineSeconds, and the policy's stuckJobs does not end it.",
  };
}

export function endingOf(workload: ObservedWorkload, snapshot: Snapshot): Ending | undefined {
  const condition = jobEndOf(workload) ?? trueConditionOf(workload, "FailureTarget");
  if (!condition || !workload.job) return undefined;
  const { type, reason, message = "", since } = condition;
  const outcome = type === "Complete" ? type : "Failed";
  const { pod, ruleIndex = null } =
    (reason === "PodFailurePolicy"
      ? readFailJobMessage(message)
      : outcome === "Failed" && reason !== "DeadlineExceeded"
        ? lastCountedFailure(workload, snapshot)
        : undefined) ?? {};
  const at = since === undefined ? undefined : toTimestamp(since);
  const words = `It ${outcome === "Complete" ? "completed" : "failed"}${since === undefined ? "" : ` ${formatAge(snapshot.time.now - since)} ago`}${reason ? ` (${reason})` : ""}${message && `: ${message}`}.`;
  const rule = ruleIndex === null ? "which no rule matched" : `decided by rules[${ruleIndex}]`;
  const last =
    reason === "PodFailurePolicy" || pod === undefined ? "" : ` The last failure was that of pod ${pod}, ${rule}.`;
  const pending = type === "FailureTarget" ? " It has only FailureTarget until all its pods have ended." : "";
  const failed = snapshot.store
    .podsOf(workload)
    .filter(({ phase, deletionDue }) => phase === "Failed" && deletionDue === undefined);
  const culprit = outcome === "Failed" ? (failed.find(({ name }) => name === pod) ?? failed.at(-1)) : undefined;
  const advice = culprit && adviceOnFailedPod(culprit, snapshot);
  return {
    outcome,
    remedy: advice && `A failed Job never runs again, so it needs a new one after the fix. ${advice}`,
    at,
    reason,
    pod,
    ruleIndex,
    message: words + pending + last + (outcome === "Failed" ? whatEndedItsPods(workload, reason, pod, snapshot) : ""),
  };
}

/** What the Job's own condition does not say. It starts with a space. */
function whatEndedItsPods(
  workload: ObservedWorkload,
  reason: string | undefined,
  decidingPod: string | undefined,
  snapshot: Snapshot,
): string {
  const { store } = snapshot;
  const deadline = workload.job?.site.activeDeadlineSeconds;
  if (reason === "DeadlineExceeded" && deadline !== undefined)
    return ` Its activeDeadlineSeconds is ${deadline}, which covers all its tries and any wait for a node or an image. If the work needs longer, create the Job again with more.${eventsOfDeletedPod(workload, snapshot)}`;
  const [stuck] = store
    .eventsOf(workload)
    .sort((a, b) => b.lastAt - a.lastAt)
    .flatMap(({ message }) => deletedPodMessage.read(message) ?? []);
  if (stuck) return ` podgate's stuckJobs deleted pod ${stuck.pod}, which could not start. ${quoted(stuck.cause)}`;
  const failed = store.podsOf(workload).filter(({ phase }) => phase === "Failed");
  const isDisrupted = (pod: ObservedPod): boolean => conditionOf(pod, DISRUPTION_TARGET)?.status === "True";
  const site = workload.job?.site;
  const isInPlace = site?.restartPolicy === "OnFailure";
  const ignoresDisruptions =
    matchFailure(site?.rules ?? [], { exits: [], conditions: [DISRUPTED] }).action === "Ignore";
  const keep = ignoresDisruptions
    ? ""
    : ` To retry a disrupted pod without counting it, ${isInPlace ? "use restartPolicy: Never, and " : ""}make this the first rule of its podFailurePolicy: {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}.`;
  const last = decidingPod === undefined ? failed.at(-1) : failed.find(({ name }) => name === decidingPod);
  if (last && isDisrupted(last) && (decidingPod !== undefined || !ignoresDisruptions))
    return ` Pod ${last.name} was evicted or preempted, and did not fail by itself.${keep}`;
  const gone = store.isUnreadable(PODS) ? 0 : (workload.job?.state.failed ?? 0) - failed.length;
  if (gone <= 0 || reason === "PodFailurePolicy") return "";
  if (isInPlace)
    return " With restartPolicy: OnFailure, the Job deletes its pod when it gives up, and the log goes with it. To keep them, run it again with restartPolicy: Never.";
  return ` ${counted(gone, "failed pod has", "failed pods have")} been deleted, so podgate cannot see why.${keep && ` An eviction, as in a node drain, deletes a pod and counts as a failure.${keep}`}`;
}

/** A deadline deletes the pod, and its Events outlive it. It starts with a space. */
function eventsOfDeletedPod(workload: ObservedWorkload, snapshot: Snapshot): string {
  const [pod] = snapshot.store
    .eventsOf(workload)
    .sort((a, b) => b.lastAt - a.lastAt)
    .flatMap(({ message }) => podDeletedIn(message) ?? []);
  if (pod === undefined) return "";
  const command = kubectl(snapshot, workload, "get", "events", `--field-selector=involvedObject.name=${pod}`);
  return ` But first see whether pod ${pod} ever started: ${command}`;
}

/** The last failure that was counted before the Job gave up. The pods that it then stopped fail too, but later. */
function lastCountedFailure(
  workload: ObservedWorkload,
  snapshot: Snapshot,
): { pod: string; ruleIndex: number | undefined } | undefined {
  const job = workload.job?.site;
  const counted = snapshot.store.podsOf(workload).flatMap((pod) => {
    const match =
      job && pod.phase === "Failed" && pod.deletionDue === undefined
        ? fateOfFailedPod({ job }, failureOf(pod)).match
        : undefined;
    const endedAt = Math.max(pod.createdAt ?? 0, ...pod.containers.map(({ ended }) => ended?.finishedAt ?? 0));
    return match && match.action !== "Ignore" ? { pod: pod.name, ruleIndex: match.ruleIndex, endedAt } : [];
  });
  // If one is gone, the last that is left may not be the last.
  return counted.length < (workload.job?.state.failed ?? 0)
    ? undefined
    : counted.sort((a, b) => a.endedAt - b.endedAt).at(-1);
}
