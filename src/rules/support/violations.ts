import { openerOf, type GateKind, type Opener } from "../../gates/opener.ts";
import type { Vocabulary } from "../../gates/vocabulary.ts";
import { MOST_RULES } from "../../kube/failure-rule.ts";
import { labelKeyProblem } from "../../kube/label-key.ts";
import type { Path } from "../../kube/path.ts";
import { oneOf } from "../../text/phrases.ts";
import { clip, quote } from "../../text/quote.ts";
import { nearest, onlyNear } from "../../text/similar.ts";
import type { Mistyped } from "../../workloads/fields.ts";
import { waitsForPodsToEnd, type JobSite } from "../../workloads/job.ts";
import type { Gate, PodSite } from "../../workloads/pod.ts";
import { setValue } from "./fixes.ts";
import type { Violation } from "./rule.ts";

/** Wordings and paths that several rules share. */

export function readinessGatePath(pod: PodSite, { index }: Gate): Path {
  return [...pod.path, "readinessGates", index, "conditionType"];
}

/** The API server reports a scheduling gate at its entry, not at `.name`. */
export function schedulingGatePath(pod: PodSite, { index }: Gate): Path {
  return [...pod.path, "schedulingGates", index];
}

export interface PlacedGate {
  readonly name: string;
  readonly kind: GateKind;
  readonly path: Path;
}

/** The gates of both kinds. Malformed names are left to the format rules. */
export function* wellFormedGates(pod: PodSite): Iterable<PlacedGate> {
  for (const gate of pod.readinessGates.items) {
    if (!labelKeyProblem(gate.name)) yield { name: gate.name, kind: "readiness", path: readinessGatePath(pod, gate) };
  }
  for (const gate of pod.schedulingGates.items) {
    if (!labelKeyProblem(gate.name)) yield { name: gate.name, kind: "scheduling", path: schedulingGatePath(pod, gate) };
  }
}

/** The same, each with who opens it. */
export function* gatesWithOpeners(pod: PodSite, names: Vocabulary): Iterable<PlacedGate & { readonly opener: Opener }> {
  for (const { name, kind, path } of wellFormedGates(pod))
    yield { name, kind, path, opener: openerOf({ gate: name, kind }, pod.owner, names) };
}

/** The remedy that makes a Job retry after a drain, with what else Kubernetes needs for that, and when it is safe. */
export function retryDrainsRemedy(job: JobSite): string {
  const { podReplacementPolicy = "Failed", rules = [] } = job;
  // With its first failure policy, a Job begins to count a drained pod that exits 0 as a success.
  const caution = `Only if it is safe to rerun${waitsForPodsToEnd(job) ? "" : " and exits non-zero on SIGTERM"}.`;
  if (rules.length >= MOST_RULES) return `Merge two rules to make room. Add a first rule ${IGNORE_DRAINS}. ${caution}`;
  const replacement = podReplacementPolicy === "Failed" ? "" : ", and set podReplacementPolicy: Failed";
  return `Add a first rule ${IGNORE_DRAINS}${replacement}. ${caution}`;
}

export const SET_DEADLINE = "activeDeadlineSeconds, well above the slowest good run";

const IGNORE_DRAINS = '{action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}';

export function badName(name: string, path: Path): Violation | undefined {
  const violation = labelKeyProblem(name);
  if (!violation) return undefined;
  const message = `Kubernetes refuses ${quote(clip(name, 32))}: ${violation.problem}.`;
  return { path, subject: name, message, remedy: violation.remedy };
}

/** A gate that is a bare string, or has its name under another key, is shown the right form. */
export function gateOfWrongType(field: Mistyped, key: string): Violation {
  const violation = wrongType(field);
  return field.expected === "a mapping" ? { ...violation, remedy: gateForm(key) } : violation;
}

export function badGateName(name: string, path: Path, key: string): Violation | undefined {
  const violation = badName(name, path);
  return violation && name === "" ? { ...violation, remedy: gateForm(key) } : violation;
}

function gateForm(key: string): string {
  return `Write a gate as {${key}: example.com/ready}.`;
}

export function badChoice(value: string, choices: readonly string[], what: string, path: Path): Violation {
  const likely = nearest(value, choices);
  return {
    path,
    message: value === "" ? `Kubernetes refuses a missing ${what}.` : `Kubernetes refuses the ${what} ${quote(value)}.`,
    remedy: likely === undefined ? `Use ${oneOf(choices)}.` : `Write "${likely}".`,
    fix: setValue(path, onlyNear(value, choices)),
  };
}

export function wrongType({ path, expected, value }: Mistyped): Violation {
  const found = describe(value);
  const message = `Kubernetes refuses ${found} where it expects ${expected}.`;
  if (expected === "a string" && typeof value === "boolean" && path.at(-1) === "status") {
    const status = value ? "True" : "False";
    return { path, message, remedy: `Quote it: "${status}".`, fix: setValue(path, status) };
  }
  if (expected === "a string" && typeof value !== "object") return { path, message, remedy: "Quote it." };
  if (typeof value === "string" && expected === "a 32-bit integer" && /^-?\d+$/.test(value)) {
    return { path, message, remedy: "Remove the quotes.", fix: setValue(path, Number(value)) };
  }
  return { path, message, remedy: `Write ${expected} here.` };
}

function describe(value: unknown): string {
  if (typeof value === "string") return `the string ${quote(value)}`;
  if (typeof value === "number" || typeof value === "boolean") return `the ${typeof value} ${String(value)}`;
  return Array.isArray(value) ? "a list" : "a mapping";
}
