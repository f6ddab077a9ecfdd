import { JOB_KINDS, jobsIn } from "../../../core/workloads/mentions.ts";

/** What can be told of a template without rendering it. */

const DEFINITION = /\{\{-?\s*define\s+"([^"\n]{1,200})"/g;
const CALL = /\b(?:include|template)\s+"([^"\n]{1,200})"/g;
/** A name that starts with `BasePath` is a file's, as in a checksum. */
const COMPUTED_CALL = /\b(?:include|template)\s+(?![^\n]{0,30}\.Template\.BasePath)[($.`]/;
const IS_JOB_KIND = new RegExp(`^${JOB_KINDS}$`);
const KIND = /^kind:[ \t]*["']?([^\s"']*)/gm;
const CONTROL = /\{\{-?\s*(if|else if|else|with|range|define|block|end)\b([^{}]{0,500})/g;
const CHANGES_EACH_TIME = /\.Release\.Revision|\brand[AN]\w+|\bnow\b|\buuidv4\b/;
/** Actions and comments that print no manifest. */
const SILENT = /\{\{-?\s*(?:if|else|end|with|\/\*|\$\w+\s*:?=)[^{}]{0,2000}\}\}|^[ \t]*#.*/gm;
/** With no indentation, what it prints can be another document. */
const PRINTS_AT_TOP = /^\{\{-?\s*(?:include|template|tpl|toYaml|range)\b(?![^\n]{0,300}indent +[1-9])/m;
const PRINTS_MORE_THAN_FILES = /^kind:|\b(?:define|include|template|tpl|toYaml)\b/m;
const FILE_NAME = /\/([^/"\s]{1,200}\.ya?ml)"/g;

function kindsIn(text: string): string[] {
  return [...text.matchAll(KIND)].map(([, kind = ""]) => kind);
}

/** Such a template can be most of a chart, and holds no finding. It is for output too. */
export function hasOnlyDefinitions(text: string): boolean {
  if (!text.includes("CustomResourceDefinition") || text.search(DEFINITION) >= 0) return false;
  const isDefinition = (document: string): boolean =>
    String(kindsIn(document)) === "CustomResourceDefinition" && !PRINTS_AT_TOP.test(document);
  const others = text.split(/^---.*/m).filter((document) => !isDefinition(document));
  return others.every((document) => document.replace(SILENT, "").trim() === "");
}

/** Such a template gives the same kinds, or nothing, whatever the values are. */
export function onlyCopiesFiles(text: string): boolean {
  return text.split(".Files.Get").length === 2 && !PRINTS_MORE_THAN_FILES.test(text);
}

/** The base names in paths that it quotes, as `include` does to read another template's output. */
export function filesNamedIn(text: string): string[] {
  return [...text.matchAll(FILE_NAME)].map(([, name = ""]) => name);
}

/** The text of each named template. */
export function helpersIn(texts: readonly string[]): Map<string, string> {
  const helpers = new Map<string, string>();
  for (const [, ...parts] of texts.map((text) => text.split(DEFINITION)))
    for (let index = 0; index < parts.length; index += 2) helpers.set(parts[index] ?? "", parts[index + 1] ?? "");
  return helpers;
}

/** Whether it names an object after the release's revision, the time or chance, itself or through helpers and variables. */
export function hasChangingName(template: string, helpers: ReadonlyMap<string, string>): boolean {
  const withHelpers = (...texts: string[]): string => [...texts, ...helpersCalledBy(texts, helpers)].join("\n");
  const whole = withHelpers(template);
  const names = whole.match(/^ {1,4}name:.*|^metadata: *\{.*/gm) ?? [];
  const variables = new Set(names.join().match(/\$\w+/g));
  const assignments = [...whole.matchAll(/(\$\w{1,100}) *:?=.*/g)].flatMap(([line, name = ""]) =>
    variables.has(name) ? line : [],
  );
  return CHANGES_EACH_TIME.test(withHelpers(...names, ...assignments));
}

/** `tpl` does not count: it far more often prints a Job from the values, which must not pass for a helper's. */
export function mayCallJobHelper(template: string, helpers: ReadonlyMap<string, string>): boolean {
  const called = helpersCalledBy([template], helpers).join("\n");
  return jobsIn(called).length > 0 || COMPUTED_CALL.test(template + called);
}

/** Their texts, at any depth. */
function helpersCalledBy(texts: readonly string[], helpers: ReadonlyMap<string, string>): string[] {
  const namesIn = (text: string): string[] => callsIn(text).map(({ name }) => name);
  const names = new Set(texts.flatMap(namesIn));
  for (const name of names) for (const next of namesIn(helpers.get(name) ?? "")) names.add(next);
  return [...names].flatMap((name) => helpers.get(name) ?? []);
}

export function callsIn(text: string): { name: string; offset: number }[] {
  return [...text.matchAll(CALL)].map(({ 1: name = "", index }) => ({ name, offset: index }));
}

/** The named templates that make a Job. One that can make another workload instead is left out, since it often does. */
export function jobHelpersIn(helpers: ReadonlyMap<string, string>): Set<string> {
  const callers = new Map<string, Set<string>>();
  const [jobs, others] = [new Set<string>(), new Set<string>()];
  for (const [name, body] of helpers) {
    for (const kind of kindsIn(body)) {
      if (IS_JOB_KIND.test(kind)) jobs.add(name);
      else if (/^(Deployment|StatefulSet|DaemonSet|\{\{.*)$/.test(kind)) others.add(name);
    }
    for (const call of callsIn(body)) callers.set(call.name, (callers.get(call.name) ?? new Set<string>()).add(name));
  }
  for (const names of [jobs, others])
    for (const name of names) for (const caller of callers.get(name) ?? []) names.add(caller);
  return new Set([...jobs].filter((name) => !others.has(name)));
}

/** For each offset, in ascending order, the values that the `if` and `with` actions around it need to be true. */
export function valuesGuarding(text: string, offsets: readonly number[]): string[][] {
  const actions = [...text.matchAll(CONTROL)].reverse();
  const open: string[][] = [];
  return offsets.map((offset) => {
    for (let next; (next = actions.at(-1)) && next.index < offset; actions.pop()) {
      const [, word = "", written = ""] = next;
      // A test in brackets is one of several, and may want a value to be false.
      const rest = written.replace(/\([^()]*\([^()]*\)[^()]*\)|\([^()]*\)/g, (inner) =>
        /^\([$\w.]+\)$/.test(inner) ? inner : "",
      );
      if (word === "end" || word.startsWith("else")) open.pop();
      // With `not`, `eq` or `or`, a value need not be true.
      const isPlain = /^(if|else if|with|range)$/.test(word) && !/\b(not|eq|ne|or|empty|has|hasKey)\b/.test(rest);
      if (word !== "end")
        open.push(isPlain ? [...rest.matchAll(/\.Values\.([\w.]+)/g)].map(([, path = ""]) => path) : []);
    }
    return open.slice(0, 20).flat();
  });
}
