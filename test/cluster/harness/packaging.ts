import { cpSync } from "node:fs";
import { delimiter, join, relative } from "node:path";
import { mustRun, ROOT, scratch } from "../../support/process.ts";
import { controlPlaneBinaries } from "./go-tools.ts";

let checkout;

/** Packaging builds dist/ again, which other tests are running, so it gets a copy of the project. */
function copyOfProject() {
  const copy = scratch();
  const filter = (path) => ![".git", "dist", "release", "test"].includes(relative(ROOT, path));
  cpSync(ROOT, copy, { recursive: true, verbatimSymlinks: true, filter });
  return copy;
}

/** Runs `npm run package`, and gives a folder with what it wrote. */
export async function packageRelease(args = [], umask = "022") {
  checkout ??= copyOfProject();
  const env = { PATH: controlPlaneBinaries() + delimiter + process.env.PATH };
  await mustRun("sh", ["-c", `umask ${umask} && npm run --silent package -- "$@"`, "-", ...args], {
    cwd: checkout,
    env,
  });
  const copy = scratch();
  cpSync(join(checkout, "release"), copy, { recursive: true });
  return copy;
}
