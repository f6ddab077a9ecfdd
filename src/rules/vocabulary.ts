import { BUILT_IN_CONDITIONS } from "../kube/conditions.ts";
import { anyGlob, type TextTest } from "../text/glob.ts";
import { knownName } from "./known-names.ts";

/** The names that a policy declares. */
export interface DeclaredNames {
  readonly readiness: readonly string[];
  readonly scheduling: readonly string[];
  /** May hold globs. */
  readonly conditions: readonly string[];
}

/** The gate and condition names that something is known to set: built in, catalogued, or declared in the policy. */
export class Vocabulary {
  private readonly isDeclared: TextTest;

  constructor(declared: DeclaredNames) {
    this.isDeclared = anyGlob([...declared.readiness, ...declared.scheduling, ...declared.conditions]);
  }

  isKnown(name: string): boolean {
    return BUILT_IN_CONDITIONS.has(name) || this.isDeclared(name) || knownName(name) !== undefined;
  }
}
