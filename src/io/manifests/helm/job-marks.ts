import { createHash } from "node:crypto";
import { JOB_KINDS, jobsIn } from "../../../core/workloads/mentions.ts";

/** In the private copy, each Job's `kind` line gets a comment, so that the output shows which Jobs were rendered. */

const KIND_LINE = new RegExp(String.raw`^kind:[ \t]*["']?${JOB_KINDS}["']?(?=[ \t]*\r?$|[ \t]+#)`, "gm");
const MARK = / # podgate-job-([\da-f]{16})/g;

/** For the line that starts at this offset of the template. */
export function markOf(real: string, offset: number): string {
  return createHash("sha256").update(`${offset} ${real}`).digest("hex").slice(0, 16);
}

export function withMarks(template: string, real: string): string {
  return template.replace(KIND_LINE, (line, offset: number) => `${line} # podgate-job-${markOf(real, offset)}`);
}

/** Such as an indented one. */
export function hasUnmarkableJob(template: string): boolean {
  return jobsIn(template.replace(KIND_LINE, "")).length > 0;
}

export function marksIn(output: string): string[] {
  return [...output.matchAll(MARK)].map(([, mark = ""]) => mark);
}

export function withoutMarks(output: string): string {
  return output.replace(MARK, "");
}
