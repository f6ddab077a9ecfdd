import { LineCounter, parseAllDocuments } from "yaml";
import { formatPath } from "../kube/path.ts";
import { causeOf, clip, printable } from "../text/quote.ts";
import { Locator } from "../text/yaml-position.ts";
import { Policy } from "./policy.ts";
import { checkSense } from "./sense.ts";
import { checkShape, type Problem } from "./shape.ts";

/** The most that a ConfigMap holds. */
const POLICY_SIZE_LIMIT = 1024 * 1024;
const MOST_FAULTS = 20;

export interface PolicyFault {
  readonly line: number;
  readonly column: number;
  readonly message: string;
}

export type Loaded = { readonly policy: Policy } | { readonly faults: readonly PolicyFault[] };

export function loadPolicy(text: string): Loaded {
  if (text.length > POLICY_SIZE_LIMIT) return refused("the policy is larger than the limit of 1 MiB.");
  try {
    return parse(text);
  } catch (error) {
    // Too many aliases, too deep a nest or too long a list.
    return refused(`the policy cannot be read: ${printable(clip(causeOf(error), 200))}.`);
  }
}

export function formatFaults(source: string, faults: readonly PolicyFault[]): string[] {
  return faults.map(({ line, column, message }) => `${source}:${line}:${column}: ${message}`);
}

function parse(text: string): Loaded {
  const lines = new LineCounter();
  const at = (offset: number, message: string): PolicyFault => {
    const { line, col } = lines.linePos(offset);
    return { line, column: col, message: printable(clip(message, 200)) };
  };
  const documents = parseAllDocuments(text, {
    lineCounter: lines,
    merge: true,
    prettyErrors: false,
    logLevel: "silent",
  });
  const syntax = documents.flatMap(({ errors }) => errors)[0];
  if (syntax) return { faults: [at(syntax.pos[0], `not valid YAML: ${syntax.message}.`)] };

  const [document, second] = documents.filter((candidate) => candidate.toJS() !== null);
  if (!document) return refused("the policy is empty. It needs apiVersion: podgate.dev/v1alpha1 and kind: Policy.");
  if (second) return { faults: [at(second.range[0], "a policy is one YAML document, and a second starts here.")] };

  const shaped = checkShape(document.toJS());
  if (Array.isArray(shaped)) return located(shaped, new Locator(document, lines));
  const policy = new Policy(shaped);
  const problems = [...checkSense(shaped, policy.names)];
  return problems.length > 0 ? located(problems, new Locator(document, lines)) : { policy };
}

function located(problems: readonly Problem[], locator: Locator): Loaded {
  const faults = problems.slice(0, MOST_FAULTS).map(({ path, message }) => ({
    ...locator.find(path),
    message: `${formatPath(path) || "the policy"}: ${message}`,
  }));
  return { faults: faults.sort((a, b) => a.line - b.line || a.column - b.column) };
}

function refused(message: string): Loaded {
  return { faults: [{ line: 1, column: 1, message }] };
}
