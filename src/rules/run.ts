import type { Workload } from "../workloads/workload.ts";
import type { Fault, Level, Rule } from "./rule.ts";
import type { Vocabulary } from "./vocabulary.ts";

/** Bounds the memory that one object can cost. */
export const FINDING_LIMIT = 50_000;

export type ActiveLevel = Exclude<Level, "off">;

export interface ActiveRule {
  readonly rule: Rule;
  readonly level: ActiveLevel;
}

export interface Finding extends Fault {
  readonly rule: string;
  readonly level: ActiveLevel;
}

/** The parts of a workload to look at. */
export type Sites = Pick<Workload, "pods" | "jobs" | "conditions">;

export function runRules(sites: Sites, rules: readonly ActiveRule[], names: Vocabulary): Finding[] {
  const findings: Finding[] = [];
  const gated = sites.pods.filter(hasGates);
  for (const { rule, level } of rules) {
    const collect = (faults: Iterable<Fault>): void => {
      for (const fault of faults) {
        if (findings.length >= FINDING_LIMIT) return;
        findings.push({ ...fault, rule: rule.id, level: fault.accepted && level === "error" ? "warning" : level });
      }
    };
    if (rule.pod) for (const pod of gated) collect(rule.pod(pod, names));
    if (rule.job) for (const job of sites.jobs) collect(rule.job(job, names));
    if (rule.status && sites.conditions) collect(rule.status(sites.conditions, names));
  }
  return findings;
}

function hasGates({ readinessGates, schedulingGates }: Sites["pods"][number]): boolean {
  return [readinessGates, schedulingGates].some(({ items, mistyped }) => items.length + mistyped.length > 0);
}
