import type { Explanation, JobExplanation, PodExplanation } from "../explain/explanation.ts";
import type { FailureOutcome } from "../explain/failures.ts";
import { DRAINED_SUCCESS } from "../explain/notes.ts";
import { describeObject } from "../kube/metadata.ts";
import { forHowLong } from "../text/duration.ts";
import { printable } from "../text/quote.ts";
import { failureLines, ruleOf } from "./failure-lines.ts";

export function renderExplanation(explanation: Explanation, now: number): string {
  const { jobs, pods } = explanation;
  // For a Job the gates are not relevant, unless it has or gets one.
  const gated = pods.filter(
    (pod) => jobs.length === 0 || pod.ownGates.length > 0 || pod.policyGates.some(isOfInterest),
  );
  const titled = <T extends { path: string }>(parts: readonly T[], render: (part: T) => string[]): string[] =>
    parts.flatMap((part) => [
      "",
      ...(parts.length > 1 ? [`At ${part.path}:`] : []),
      ...render(part).map((line) => line && `  ${line}`),
    ]);
  const body = [...titled(jobs, jobLines), ...titled(gated, (pod) => podLines(pod, now))];
  return toText([
    describeObject(explanation),
    ...statusLines(explanation, now),
    ...(body.length > 0 ? body : ["  It has no pod template."]),
    ...(explanation.scopeWarning ? ["", `  ${explanation.scopeWarning}`] : []),
  ]);
}

export function renderOutcome(title: string, outcome: FailureOutcome): string {
  return toText([
    title,
    `  ${ruleOf(outcome)}: ${outcome.effect}`,
    ...(outcome.message ? [`  ${outcome.message}`] : []),
  ]);
}

/** What blocks a live object comes first, since that is what its reader came for. */
function statusLines({ diagnosis, unseen = [], outlook, ending }: Explanation, now: number): string[] {
  if (!diagnosis) return [];
  const entries = diagnosis.flatMap(({ cause, message, remedy, pod, count = 1, since }) => {
    const where = pod === null ? "" : count > 1 ? `, in ${count} pods such as ${pod}` : `, in pod ${pod}`;
    return [`${cause}${since === null ? "" : `, ${forHowLong(since, now)}`}${where}`, `  ${message}`, `  ${remedy}`];
  });
  const calm =
    ending || entries.length > 0
      ? []
      : [
          unseen.length > 0
            ? "podgate found nothing that blocks it, in what it could read."
            : "podgate found nothing that blocks it.",
        ];
  const lines = [
    ...entries,
    ...calm,
    ...(ending ? [ending.message] : []),
    ...(outlook ? [`If nobody acts: ${outlook.message}`] : []),
    ...unseen,
  ];
  return ["", ...lines.map((line) => `  ${line}`)];
}

function toText(lines: readonly string[]): string {
  return `${lines.map(printable).join("\n")}\n`;
}

function isOfInterest({ injected, reason = "" }: PodExplanation["policyGates"][number]): boolean {
  return injected || reason.startsWith("label-") || reason === "job-pod" || reason === "not-in-group";
}

function jobLines({ failures, notes: all, failedPods = [] }: JobExplanation): string[] {
  const notes = all.filter((note) => note !== DRAINED_SUCCESS);
  const failed = failedPods.map((pod) => [
    pod.name,
    ruleOf(pod),
    pod.message ?? (pod.ruleIndex === null ? "counted" : ""),
  ]);
  return [
    ...table([
      ["FAILURE", "DECIDED BY", "OUTCOME"],
      ...failureLines(failures).map((row) => [row.failure, ruleOf(row), row.effect]),
    ]),
    ...(notes.length > 0 ? ["", ...notes] : []),
    ...(failed.length > 0 ? ["", ...table([["FAILED POD", "DECIDED BY", ""], ...failed])] : []),
  ];
}

function podLines({ policyGates, ownGates, ready, heldBy = [], note }: PodExplanation, now: number): string[] {
  const lines: string[] = [];
  if (ready) lines.push(`Ready: ${ready.status}${ready.reason === undefined ? "" : ` (${ready.reason})`}`);
  if (ready?.message && heldBy.length === 0) lines.push(ready.message);
  if (note) lines.push(note);
  for (const { gate, kind, since, status, message, setBy } of heldBy) {
    lines.push(`Waiting for the ${kind} gate ${gate}${since === undefined ? "" : `, ${forHowLong(since, now)}`}`);
    if (status !== undefined) lines.push(`  Its condition is ${status}${message ? `: ${message}` : ""}`);
    lines.push(`  Opened by ${setBy}`);
  }
  const others = ownGates.filter(({ gate }) => !heldBy.some((closedGate) => closedGate.gate === gate));
  for (const { gate, kind, setBy } of others) lines.push(`Has the ${kind} gate ${gate}, opened by ${setBy}`);
  for (const { gate, injected, reason = "", why } of policyGates) {
    if (ownGates.some((own) => own.gate === gate)) continue;
    lines.push(injected ? `Gets ${gate}: ${why}` : `Does not get ${gate}: ${why} (${reason})`);
  }
  return lines.length > 0 ? lines : ["It has no gates, and the policy defines none."];
}

/** A very long cell runs over, rather than pushing every other row aside. */
function table(rows: readonly string[][]): string[] {
  const widths = [0, 1].map((column) =>
    rows.reduce((width, row) => Math.max(width, Math.min(56, row[column]?.length ?? 0)), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}
