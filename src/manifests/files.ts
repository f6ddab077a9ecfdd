import { readdirSync, realpathSync, statSync, type Dirent } from "node:fs";
import { basename, join } from "node:path";
import { plainCause } from "../runtime/errors.ts";
import type { InputProblem } from "../text/location.ts";
import { matching, type Filter } from "./ignored.ts";
import type { Repository } from "./repository.ts";

export const STANDARD_INPUT = "-";

const MANIFEST_NAME = /\.(ya?ml|json)$|^Kustomization$/i;
const TEMPLATE_NAME =
  /\.(tpl|tmpl|gotmpl|tftpl|template|j2|jinja2?|erb|ftl|envsubst|jsonnet|libsonnet|cue|ya?ml\.\w+)$/i;
export const SKIPPED_FOLDERS: ReadonlySet<string> = new Set([".git", "node_modules"]);

export interface InputFile {
  readonly path: string;
  /** With every link resolved. */
  readonly real: string;
  /** It was named on the command line, and not met in a folder. */
  readonly isNamed: boolean;
  /** Its name says that another tool makes manifests of it. */
  readonly isTemplate: boolean;
}

/** Hears of a link that is not followed. `refusal` completes "Its target ...". */
export type LinkListener = (path: string, refusal: string) => void;

export interface Search {
  readonly repository: Repository;
  readonly excludes: readonly string[] | undefined;
  readonly onError: (problem: InputProblem) => void;
  readonly onRefusedLink: LinkListener;
}

/** The files that the paths name, each once: a file whatever its name, and a folder's manifests and templates in order. */
export function listFiles(paths: readonly string[], search: Search): InputFile[] {
  const { repository, excludes = [], onError, onRefusedLink } = search;
  const files = new Map<string, InputFile>();
  const folders = new Set<string>();
  const patterns = excludes.map((pattern) => pattern.replace(/^\.\//, "/"));
  const guarded = (path: string, action: () => void): void => {
    try {
      action();
    } catch (error) {
      onError({ file: path, message: plainCause(error) });
    }
  };

  const visitFile = (path: string, real: string): void => {
    if (files.has(real) || !hasInputName(path)) return;
    files.set(real, { path, real, isNamed: false, isTemplate: !MANIFEST_NAME.test(basename(path)) });
  };
  const visitLink = (path: string, filters: readonly Filter[]): void => {
    const target = repository.resolve(path);
    if (!("refusal" in target)) {
      if (target.isFolder) visitFolder(path, target.real, filters);
      else visitFile(path, target.real);
    } else if (hasInputName(path) || leadsToFolder(path)) {
      onRefusedLink(path, target.refusal);
    }
  };
  const visitEntry = (entry: Dirent, path: string, real: string, filters: readonly Filter[]): void => {
    const isFolder = entry.isDirectory();
    if (SKIPPED_FOLDERS.has(entry.name) || (entry.isFile() && !hasInputName(path))) return;
    if (filters.some((leavesOut) => leavesOut(isFolder ? `${path}/` : path))) return;
    if (repository.isIgnored(real, isFolder)) return;
    if (entry.isSymbolicLink()) visitLink(path, filters);
    else if (isFolder) visitFolder(path, real, filters);
    else if (entry.isFile()) visitFile(path, real);
  };
  const visitFolder = (folder: string, real: string, filters: readonly Filter[]): void => {
    if (folders.has(real)) return;
    folders.add(real);
    for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(folder, entry.name);
      guarded(path, () => visitEntry(entry, path, join(real, entry.name), filters));
    }
  };
  const visitNamed = (path: string): void => {
    const stats = path === STANDARD_INPUT ? undefined : statSync(path);
    if (stats?.isDirectory()) {
      const filters = patterns.length > 0 ? [matching(patterns, path), matching(patterns, ".")] : [];
      visitFolder(path, realpathSync(path), filters);
    } else if (!stats || patterns.length === 0 || !matching(patterns, ".")(path)) {
      const real = stats?.isFile() ? realpathSync(path) : path;
      files.set(real, { path, real, isNamed: true, isTemplate: false });
    }
  };

  // A link in one named folder may lead into another, so all are added before any is read.
  const accepted: string[] = [];
  for (const path of paths) {
    guarded(path, () => {
      const refusal = path === STANDARD_INPUT ? undefined : repository.add(path);
      if (refusal === undefined) accepted.push(path);
      else onError({ file: path, message: `it is behind a link whose target ${refusal}. Name the target itself.` });
    });
  }
  for (const path of accepted) guarded(path, () => visitNamed(path));
  return [...files.values()];
}

function hasInputName(path: string): boolean {
  return MANIFEST_NAME.test(basename(path)) || TEMPLATE_NAME.test(path);
}

function leadsToFolder(link: string): boolean {
  try {
    return statSync(link).isDirectory();
  } catch {
    return false;
  }
}
