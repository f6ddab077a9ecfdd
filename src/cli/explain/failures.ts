import type { Condition } from "../../kube/conditions.ts";
import {
  DISRUPTED,
  FAILED_POD_CONDITIONS,
  failJobMessage,
  matchFailure,
  OOM_KILLED,
  sameCondition,
  stopCodes,
} from "../../kube/failure-policy.ts";
import type { Failure } from "../../kube/failure-policy.ts";
import { counted } from "../../text/phrases.ts";
import type { JobSite } from "../../workloads/job.ts";
import type { Container } from "../../workloads/pod.ts";

export interface Outcome {
  readonly action: string;
  readonly ruleIndex: number | null;
  /** The Job controller's own text, for FailJob. */
  readonly message?: string | undefined;
  readonly effect: string;
}

export interface Row extends Omit<Outcome, "message"> {
  readonly failure: string;
}

export interface FailureTable {
  readonly retriesLeft: number;
  readonly failures: readonly Row[];
  readonly notes: readonly string[];
}

/** A Job, with how many of its pods' failures have been counted so far. */
export interface JobRun {
  readonly job: JobSite;
  readonly failed: number;
}

const DEFAULT_BACKOFF_LIMIT = 6;
const UNNAMED: Container = { name: "", role: "app" };

export function outcomeOf(run: JobRun, failure: Failure, pod?: string): Outcome {
  const match = matchFailure(run.job.rules ?? [], failure);
  const message = pod === undefined ? undefined : failJobMessage(match, pod);
  return { action: match.action, ruleIndex: match.ruleIndex ?? null, message, effect: effectOf(match.action, run) };
}

export function failureTable(run: JobRun): FailureTable {
  const { job } = run;
  const containers = containersOf(job);
  const row = (failure: string, exits: Failure["exits"], conditions: readonly Condition[]): Row => ({
    failure,
    ...outcomeOf(run, { exits, conditions }),
  });
  const isWindows = job.pod?.isWindows ?? false;
  const oomKills = (isWindows ? [] : containers.filter(({ role }) => role !== "sidecar")).map(({ name }) =>
    row(`${nameOf(name)} is OOM-killed (137)`, [{ container: name, code: OOM_KILLED }], FAILED_POD_CONDITIONS),
  );
  const drains = stopCodes(isWindows).map((code) => {
    const exits = containers.filter(({ role }) => role !== "init").map(({ name }) => ({ container: name, code }));
    return row(`node drain or preemption (exit ${code})`, exits, [DISRUPTED, ...FAILED_POD_CONDITIONS]);
  });
  const conditions = (job.rules ?? [])
    .flatMap(({ onPodConditions }) => onPodConditions)
    .filter(
      (pattern, index, all) =>
        !sameCondition(pattern, DISRUPTED) && all.findIndex((other) => sameCondition(other, pattern)) === index,
    )
    .map((condition) => row(`condition ${condition.type}=${condition.status}`, [], [condition]));
  const failures = [
    ...containers.flatMap((container) => exitRows(run, container)),
    ...oomKills,
    ...drains,
    ...conditions,
  ];
  return { retriesLeft: retriesLeft(run), failures, notes: notesOn(job) };
}

/** A fragment has the containers that its rules name, and may have others. */
export function containersOf({ pod, rules = [] }: JobSite): readonly Container[] {
  const named = new Set(rules.flatMap(({ onExitCodes }) => onExitCodes?.containerName ?? []));
  return pod?.containers ?? [...[...named].map((name) => ({ ...UNNAMED, name })), UNNAMED];
}

function nameOf(container: string): string {
  return container || "another container";
}

/** A container's exit codes, grouped by the rule that decides them. */
function exitRows(run: JobRun, { name }: Container): Row[] {
  const outcomeAt = (code: number): Outcome =>
    outcomeOf(run, { exits: [{ container: name, code }], conditions: FAILED_POD_CONDITIONS });
  const isWindows = run.job.pod?.isWindows ?? false;
  const listed = new Set((run.job.rules ?? []).flatMap(({ onExitCodes }) => onExitCodes?.values ?? []));
  const codes = isWindows
    ? [...listed].filter(Boolean).sort((a, b) => a - b)
    : Array.from({ length: 255 }, (_, index) => index + 1);
  const groups = new Map<number | null, { outcome: Outcome; codes: number[] }>();
  for (const code of codes) {
    const outcome = outcomeAt(code);
    const group = groups.get(outcome.ruleIndex) ?? { outcome, codes: [] };
    group.codes.push(code);
    groups.set(outcome.ruleIndex, group);
  }
  const rows = [...groups.values()].map((group) => ({
    failure: `${nameOf(name)} exits ${ranges(group.codes)}`,
    ...group.outcome,
  }));
  if (!isWindows) return rows;
  let unlisted = 1;
  while (listed.has(unlisted)) unlisted++;
  return [...rows, { failure: `${nameOf(name)} exits with any other code`, ...outcomeAt(unlisted) }];
}

/** "1-41, 43" */
function ranges(codes: readonly number[]): string {
  const starts = codes.filter((code, index) => codes[index - 1] !== code - 1);
  const ends = codes.filter((code, index) => codes[index + 1] !== code + 1);
  return starts
    .map((start, index) => (start === ends[index] ? start : `${start}${start < 0 ? " to " : "-"}${ends[index] ?? ""}`))
    .join(", ");
}

function retriesLeft({ job: { backoffLimit, backoffLimitPerIndex }, failed }: JobRun): number {
  if (backoffLimitPerIndex === undefined) return Math.max(0, (backoffLimit ?? DEFAULT_BACKOFF_LIMIT) - failed);
  return Math.max(0, Math.min(backoffLimitPerIndex, (backoffLimit ?? Infinity) - failed));
}

function effectOf(action: string, run: JobRun): string {
  if (action === "Ignore") return "retried, and not counted";
  if (action === "FailJob") return "the Job fails at once";
  if (action === "FailIndex") return "that index fails, with no retry";
  const left = retriesLeft(run);
  const { backoffLimit = Infinity, backoffLimitPerIndex } = run.job;
  const isPerIndex = backoffLimitPerIndex !== undefined && backoffLimitPerIndex < backoffLimit - run.failed;
  if (left === 0) return `counted; no retries left, so ${isPerIndex ? "that index" : "the Job"} fails`;
  return `counted; ${counted(left, "retry", "retries")} ${isPerIndex ? "for each index" : "left"}`;
}

function notesOn(job: JobSite): string[] {
  const { rules = [], restartPolicy, podReplacementPolicy, activeDeadlineSeconds, pod } = job;
  const has = (test: (rule: (typeof rules)[number]) => boolean): boolean => rules.some(test);
  return [
    // Otherwise, a pod counts as failed as soon as it is being deleted.
    (job.rules !== undefined || podReplacementPolicy === "Failed") &&
      "A drained pod whose containers all exit 0 counts as a success, whatever the rules say.",
    has(({ onPodConditions }) => onPodConditions.some((pattern) => sameCondition(pattern, DISRUPTED))) &&
      "An OOM kill does not set DisruptionTarget.",
    restartPolicy === "OnFailure" &&
      "A container that fails restarts in its pod, and each restart counts against backoffLimit.",
    has(({ action }) => action === "Ignore") &&
      activeDeadlineSeconds === undefined &&
      "Ignored failures have no limit, but do lengthen the wait before a retry.",
    activeDeadlineSeconds !== undefined && `Whatever happens, the Job fails after ${activeDeadlineSeconds}s.`,
    pod?.containers.some(({ role }) => role === "sidecar") === true &&
      "A sidecar's exit fails no pod, but its code is read when the pod fails: usually 143 or 137.",
  ].filter((note) => note !== false);
}
