import { lookUp, type JsonObject } from "./json.ts";

/** podgate's own labels, annotations and conditions. Pods keep them across upgrades, so their form never changes. */

export const DOMAIN = "podgate.dev/";
export const INJECT = `${DOMAIN}inject`;
export const IGNORE = `${DOMAIN}ignore`;
export const INJECTED_GATES = `${DOMAIN}gates`;
export const GROUP = `${DOMAIN}group`;
export const GROUP_SIZE = `${DOMAIN}group-size`;

/** Pod conditions in which the controller keeps a timer, so that a restart does not lose it. */
export const STUCK_TIMER = `${DOMAIN}stuck`;
export const UNDEFINED_GATE_TIMER = `${DOMAIN}gate-undefined`;
export const TIMER_CONDITIONS: readonly string[] = [STUCK_TIMER, UNDEFINED_GATE_TIMER];

/** The names in a comma-separated annotation. */
export function listedIn(annotations: JsonObject, key: string): string[] {
  const text = lookUp(annotations, key);
  if (text === undefined) return [];
  return text
    .split(",")
    .map((name) => name.trim())
    .filter(Boolean);
}

export function isOptedOut(annotations: JsonObject): boolean {
  return lookUp(annotations, INJECT) === "false";
}

export interface GroupMembership {
  readonly name: string;
  readonly size: number;
}

/** A pod's group, when it has both the label and a usable size. */
export function groupOf(labels: JsonObject, annotations: JsonObject): GroupMembership | undefined {
  const name = lookUp(labels, GROUP);
  const size = lookUp(annotations, GROUP_SIZE)?.trim() ?? "";
  return name && /^[1-9]\d{0,5}$/.test(size) ? { name, size: Number(size) } : undefined;
}
