import { GATES_AND_POLICY } from "./misplaced.ts";

/** What can be told of a text without parsing it. */

const FIELDS = GATES_AND_POLICY.join("|");
const JOB_KIND = String.raw`\bkind[\\"']*\s{0,9}:\s{0,9}[\\"']*\w{0,40}Job(?:Set|Sink|Template)?\b`;
const NAMING = new RegExp(String.raw`(?:readiness|scheduling)[-_]?gate|pod[-_]?failure[-_]?polic|${JOB_KIND}`, "i");
const RELEVANT = new RegExp(`${NAMING.source}|backoffLimit|jobTemplate|onExitCode|conditionType`, "i");
const EMPTY_OR_SCHEMA = String.raw`[ \t]*(?:\[\]|\{\}|null)|[\s{"]{1,200}(?:description|type|items|properties|\$ref)"?:`;
const KEY = new RegExp(
  String.raw`(?:^[ \t-]{0,200}|[{,] ?|\}\})\\?["']?(${FIELDS})\\?["']?[ \t]?\+?:(?!${EMPTY_OR_SCHEMA})|/spec/(${FIELDS})\b`,
  "gm",
);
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
  const isComment = (at: number): boolean => /(^|[\r\n])[ \t]*#[^\r\n]*$/.test(text.slice(Math.max(0, at - 300), at));
  return [...text.matchAll(KEY)]
    .map(({ 0: found, 1: key, 2: target, index }) => {
      const field = key ?? target ?? "";
      return { field, offset: index + found.indexOf(field) };
    })
    .filter(({ offset }) => !isComment(offset));
}

/** The same in a template, which may also take a field whole from its values. */
export function mentionsInTemplate(text: string): Mention[] {
  const mentions = mentionsIn(text);
  const fields = new Set(mentions.map(({ field }) => field));
  for (const { 0: found, 1: field = "", index } of text.matchAll(NAME)) {
    if (!found.includes("{{") || fields.has(field)) continue;
    fields.add(field);
    mentions.push({ field, offset: index + found.length - field.length });
  }
  return mentions;
}
