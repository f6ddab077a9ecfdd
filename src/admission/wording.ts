import type { GroupKind } from "../kube/metadata.ts";
import { formatPath } from "../kube/path.ts";
import type { Finding } from "../rules/support/run.ts";
import { allOf, counted } from "../text/phrases.ts";
import { clip, printable } from "../text/quote.ts";
import type { StatusCause, Denial } from "./review.ts";
import type { Skip } from "./skips.ts";

const MOST_CAUSES = 50;
const MOST_AUDITED = 20;

/** Past 4096 characters in all, the API server cuts each warning to 256 and drops the rest. */
const WARNING_LENGTH = 256;
const MOST_WARNINGS = 12;

export type FindingText = Pick<Finding, "rule" | "path" | "message" | "remedy">;

/** kubectl shows only the causes and controllers only the message, so each holds the whole text. */
export function denialOf(errors: readonly FindingText[], type: GroupKind, name: string): Denial {
  const causes = errors.slice(0, MOST_CAUSES).map(({ rule, path, message, remedy }): StatusCause => ({
    reason: "FieldValueInvalid",
    field: formatPath(path),
    message: `${message} ${remedy} (podgate: ${rule})`,
  }));
  const lines = causes.map(({ field, message }) => `${field}: ${message}`);
  if (errors.length > causes.length)
    lines.push(`podgate found ${counted(errors.length - causes.length, "more error")}.`);
  return {
    status: "Failure",
    code: 422,
    reason: "Invalid",
    message: lines.join("; "),
    details: { group: type.group, kind: type.kind, name: printable(clip(name, 253)), causes },
  };
}

export function warningsOf(findings: readonly FindingText[]): string[] {
  const lines = findings.slice(0, MOST_WARNINGS).map(({ rule, path, message, remedy }) => {
    const head = `podgate: ${rule}: ${formatPath(path)}:`;
    // When it must be cut, the remedy is what the reader needs most.
    const room = Math.max(40, WARNING_LENGTH - head.length - remedy.length - 2);
    return asWarning(`${head} ${clip(message, room)} ${remedy}`);
  });
  const left = findings.length - lines.length;
  return left > 0 ? [...lines, `podgate: ${counted(left, "more warning")}; podgate check lists them all.`] : lines;
}

export function asWarning(text: string): string {
  return clip(printable(text), WARNING_LENGTH);
}

export function auditFindings(findings: readonly Finding[]): string | undefined {
  return audited(findings, ({ level, rule, path }) => `${level} ${rule} at ${formatPath(path)}`);
}

export function auditSkips(skips: readonly Skip[]): string | undefined {
  return audited(skips, ({ names, reason }) => `${allOf(names, 3)}: ${reason}`);
}

export function audited<T>(items: readonly T[], describe: (item: T) => string): string | undefined {
  if (items.length === 0) return undefined;
  const text = items.slice(0, MOST_AUDITED).map(describe).join("; ");
  return items.length > MOST_AUDITED ? `${text}; and ${items.length - MOST_AUDITED} more` : text;
}
