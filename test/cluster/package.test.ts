import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cleanUp, mustRun, ROOT, run, scratch, start, until } from "../support/process.ts";

afterAll(cleanUp);

// Packing builds, so it works on a copy and leaves alone the dist/ that other tests are running.
const source = scratch();
beforeAll(async () => {
  const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const paths = [
    ...files.slice(1),
    "src",
    "scripts",
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    ".gitignore",
  ];
  for (const path of paths) cpSync(join(ROOT, path), join(source, path), { recursive: true });
  const git = (...args) =>
    mustRun(
      "git",
      ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", ...args],
      { cwd: source },
    );
  await git("init");
  await git("add", ".");
  await git("commit", "-m", "copy");
  cpSync(join(ROOT, "node_modules"), join(source, "node_modules"), { recursive: true, verbatimSymlinks: true });
});

const tarball = async () => join(source, (await mustRun("npm", ["pack", "--silent"], { cwd: source })).trim());

test.each([
  ["npm pack", tarball],
  ["a git URL", () => `git+file://${source}`],
])(
  "installed from %s, check and serve work, and so does the kubectl plugin",
  { timeout: 300_000 },
  async (_name, spec) => {
    const cwd = scratch({ "package.json": "{}" });
    // npm ci has filled the cache with all that the lock file names, so nothing is fetched.
    await mustRun("npm", ["install", "--offline", "--no-audit", await spec()], { cwd });
    const bin = (name) => join(cwd, "node_modules/.bin", name);
    for (const name of ["podgate", "kubectl-podgate"]) {
      const checked = await run(bin(name), ["check", "node_modules/podgate/examples/mistakes"], { cwd });
      expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining("disruption-shadowed") });
    }
    const server = start(bin("podgate"), ["serve", "--port=0", "--metrics-port=0"], { cwd });
    await until("podgate to listen", () => server.stdout.includes("listening"));
  },
);
