import { cpSync } from "node:fs";
import { delimiter, join } from "node:path";
import { mustRun, ROOT, scratch } from "../../support/process.ts";
import { controlPlaneBinaries } from "./go-tools.ts";

/** Runs `npm run package`, and gives a copy of what it wrote. */
export async function packageRelease(args = [], umask = "022") {
  const env = { PATH: controlPlaneBinaries() + delimiter + process.env.PATH };
  await mustRun("sh", ["-c", `umask ${umask} && npm run --silent package -- "$@"`, "-", ...args], { cwd: ROOT, env });
  const copy = scratch();
  cpSync(join(ROOT, "release"), copy, { recursive: true });
  return copy;
}
