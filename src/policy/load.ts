import { formatPath } from "../kube/path.ts";
import { Lines, type Position } from "../text/lines.ts";
import { causeOf, clip, printable } from "../text/quote.ts";
import { Locator } from "../yaml/locator.ts";
import { parseYaml, YamlError } from "../yaml/parse.ts";
import { parseTrees } from "../yaml/tree.ts";
import { Policy } from "./policy.ts";
import { validateSchema, type FieldError } from "./schema-errors.ts";
import { semanticErrors } from "./semantic-errors.ts";

/** The most that a ConfigMap holds. */
const POLICY_SIZE_LIMIT = 1024 * 1024;
const MOST_ERRORS = 20;

export interface PolicyError extends Position {
  readonly offset: number;
  /** Empty where the text is no policy at all. */
  readonly path: string;
  readonly problem: string;
  /** The path and the problem together. */
  readonly message: string;
}

export type Loaded = { readonly policy: Policy } | { readonly problems: readonly PolicyError[] };

export function loadPolicy(text: string): Loaded {
  if (text.length > POLICY_SIZE_LIMIT) return refused("", [[0, "the policy is larger than the limit of 1 MiB."]]);
  try {
    return parse(text);
  } catch (error) {
    const cause = printable(clip(causeOf(error), 200));
    return refused(text, [error instanceof YamlError ? [error.offset, `not valid YAML: ${cause}.`] : [0, `${cause}.`]]);
  }
}

export function formatPolicyErrors(source: string, problems: readonly PolicyError[]): string[] {
  return problems.map(({ line, column, message }) => `${source}:${line}:${column}: ${message}`);
}

function parse(text: string): Loaded {
  const documents = parseYaml(text, { allowRepeatedKeys: false });
  const [first, second] = [...documents.keys()].filter((index) => (documents[index] ?? null) !== null);
  if (first === undefined) {
    return refused(text, [[0, "the policy is empty. It needs apiVersion: podgate.dev/v1alpha1 and kind: Policy."]]);
  }
  const locatorOf = (document: number): Locator => new Locator(text, parseTrees(text)[document]);
  if (second !== undefined) {
    return refused(text, [[locatorOf(second).find([]), "a policy is one YAML document, and this is a second."]]);
  }
  const located = (problems: readonly FieldError[]): Loaded => {
    const locator = locatorOf(first);
    const shown = problems.slice(0, MOST_ERRORS);
    return refused(
      text,
      shown.map(({ path, message }) => [locator.find(path), message, formatPath(path) || "the policy"]),
    );
  };
  const shaped = validateSchema(documents[first]);
  if (Array.isArray(shaped)) return located(shaped);
  const policy = new Policy(shaped);
  const problems = [...semanticErrors(shaped, policy.names)];
  return problems.length > 0 ? located(problems) : { policy };
}

function refused(text: string, problems: [offset: number, problem: string, path?: string][]): Loaded {
  const lines = new Lines(text);
  return {
    problems: problems
      .sort(([a], [b]) => a - b)
      .map(([offset, problem, path = ""]) => ({
        ...lines.positionOf(offset),
        offset,
        path,
        problem,
        message: path ? `${path}: ${problem}` : problem,
      })),
  };
}
