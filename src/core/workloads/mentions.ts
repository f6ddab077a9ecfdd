import { asObject, asString } from "../kube/json.ts";
import { GATES_AND_POLICY } from "./misplaced.ts";

/** What can be told of a text without parsing it. */

/** A pattern for the kinds that are a Job or make one. */
export const JOB_KINDS = "(?:CronJob|Job|JobSet|ScaledJob)";

const FIELDS = GATES_AND_POLICY.join("|");
const JOB_KIND = String.raw`\bkind[\\"']*\s{0,9}:\s{0,9}[\\"']*\w{0,40}Job(?:Set|Sink|Template)?\b`;
const NAMING = new RegExp(String.raw`(?:readiness|scheduling)[-_]?gate|pod[-_]?failure[-_]?polic|${JOB_KIND}`, "i");
const RELEVANT = new RegExp(`${NAMING.source}|backoffLimit|jobTemplate|onExitCode|conditionType`, "i");
const EMPTY_OR_SCHEMA = String.raw`[ \t]*(?:\[\]|\{\}|null)|[\s{"]{1,200}(?:description|type|items|properties|\$ref)"?:`;
const KEY = new RegExp(
  String.raw`(?:^[ \t-]{0,200}|[{,] ?|\}\})\\?["']?(${FIELDS})\\?["']?[ \t]?\+?:(?!${EMPTY_OR_SCHEMA})|/spec/(${FIELDS})\b`,
  "gm",
);
const JOB_LINE = new RegExp(String.raw`(^|[ \t{,"'])kind["']?[ \t]{0,9}:[ \t]{0,9}["']?${JOB_KINDS}\b`, "gm");
/** As Python's client and Terraform spell them. */
const SNAKE_CASE = /\b(?:pod_failure_policy|(?:readiness|scheduling)_gates?)[ \t]?[={]/g;
const OWN_POLICY = /^\s{0,9}["']?apiVersion["']?[ \t]{0,9}:[ \t]{0,9}["']?podgate\.dev\//m;
const NAME = new RegExp(`^(?![ \\t]*#).{0,500}?\\b(${FIELDS})\\b`, "gm");

/** Whether it names a gate, a failure policy or a Job kind, and so must not stay unread. */
export function mustBeRead(text: string): boolean {
  return NAMING.test(text);
}

/** Whether it is worth a search. */
export function couldHoldFinding(text: string): boolean {
  return RELEVANT.test(text);
}

export interface Mention {
  readonly field: string;
  readonly offset: number;
}

/** Where a gate or a failure policy is written as a key, or as a patch's path. Prose and comments have neither. */
export function mentionsIn(text: string): Mention[] {
  return [...text.matchAll(KEY)]
    .map(({ 0: found, 1: key, 2: target, index }) => {
      const field = key ?? target ?? "";
      return { field, offset: index + found.indexOf(field) };
    })
    .filter(({ offset }) => !isInComment(text, offset));
}

/** The same in a template, which may also take a field whole from its values, and with its Jobs. */
export function mentionsInTemplate(text: string): Mention[] {
  const mentions = mentionsIn(text);
  const fields = new Set(mentions.map(({ field }) => field));
  for (const { 0: found, 1: field = "", index } of text.matchAll(NAME)) {
    if (!found.includes("{{") || fields.has(field)) continue;
    fields.add(field);
    mentions.push({ field, offset: index + found.length - field.length });
  }
  return [...mentions, ...jobsIn(text)].sort((a, b) => a.offset - b.offset);
}

/** The same in a program that makes manifests. */
export function mentionsInScript(text: string): Mention[] {
  if (!mustBeRead(text)) return [];
  const others = [...text.matchAll(SNAKE_CASE)].map(({ 0: field, index }) => ({ field, offset: index }));
  return [...mentionsIn(text), ...others, ...jobsIn(text)].sort((a, b) => a.offset - b.offset);
}

export const JOB_MENTION = "Job";

/** An indented `kind: Job` is often only a reference, so it counts only if a spec follows closely. */
export function jobsIn(text: string): Mention[] {
  return [...text.matchAll(JOB_LINE)].flatMap(({ 1: before = "", index }) => {
    const offset = index + before.length;
    const isManifest =
      before === "" || /^[^\n]*\n?\s*["']?(metadata|spec)["']?\s*:/.test(text.slice(offset, offset + 200));
    return isManifest && !isInComment(text, offset) ? { field: JOB_MENTION, offset } : [];
  });
}

function isInComment(text: string, at: number): boolean {
  return /(^|[\r\n])[ \t]*#[^\r\n]*$/.test(text.slice(Math.max(0, at - 300), at));
}

/** Whether it says that it is a podgate policy, even if it cannot be parsed. */
export function claimsToBePolicy(text: string): boolean {
  return OWN_POLICY.test(text);
}

export function claimsToBePolicyTest(text: string): boolean {
  // A mistake in the header must not make a test vanish. Another tool's kind of that name has its own apiVersion.
  const hasKind = /\bkind["']?\s{0,9}:\s{0,9}["']?Policy.?Tests?\b/i.test(text);
  return hasKind && (text.includes("podgate") || !/^apiVersion:/m.test(text));
}

/** The text decides only where the document cannot be parsed. */
export function isPolicyTest({ text, value, problem }: { text: string; value: unknown; problem?: unknown }): boolean {
  return problem ? claimsToBePolicyTest(text) : /^Policy.?Tests?$/i.test(asString(asObject(value).kind) ?? "");
}
