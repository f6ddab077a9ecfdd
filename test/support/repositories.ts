import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { mustRun, scratch } from "./process.ts";

export const SECRET = "outside-marker";

/**
 * A folder `repo` with these files and links, beside a folder `outside`. Names that start with `../outside` land there.
 * With `git`, it is a work tree in which all that is not ignored is tracked.
 */
export async function repository(files, { links = {}, git = false, pipes = [] } = {}) {
  const named = Object.entries({ "../outside/secret.txt": SECRET, ...files });
  const cwd = join(scratch(Object.fromEntries(named.map(([name, content]) => [join("repo", name), content]))), "repo");
  for (const name of [...Object.keys(links), ...pipes]) mkdirSync(dirname(join(cwd, name)), { recursive: true });
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(cwd, name));
  if (git) for (const args of [["init"], ["add", "."]]) await mustRun("git", args, { cwd });
  for (const name of pipes) await mustRun("mkfifo", [name], { cwd });
  return cwd;
}
