import { cpSync, existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cleanUp, mustRun, ROOT, run, scratch, start, until } from "../support/process.ts";

// These need no cluster, only this suite's patience and its lack of a network: npm has the cache that `npm ci` filled.

afterAll(cleanUp);

const source = scratch();
const env = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  npm_config_offline: "true",
  npm_config_audit: "false",
  npm_config_cache: process.env.npm_config_cache ?? join(homedir(), ".npm"),
  PRE_COMMIT_HOME: scratch(),
};
const git = (cwd, ...args) =>
  mustRun("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd, env });
const MISTAKE = join(ROOT, "examples/mistakes");

beforeAll(async () => {
  const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const paths = [
    "src",
    "scripts",
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    ".gitignore",
    ".npmrc",
    ".pre-commit-hooks.yaml",
  ];
  for (const path of [...paths, ...files.filter((name) => name !== "dist")])
    cpSync(join(ROOT, path), join(source, path), { recursive: true });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "copy"]]) await git(source, ...args);
});

test.each([
  ["npm pack", async () => [join(source, (await mustRun("npm", ["pack", "--silent"], { cwd: source, env })).trim())]],
  ["a git URL", () => ["--install-links", `git+file://${source}`]],
])(
  "installed globally from %s, podgate is small, has its notices, and works, also as a kubectl plugin",
  async (_name, spec) => {
    const prefix = scratch();
    await mustRun("npm", ["install", "--global", `--prefix=${prefix}`, ...(await spec())], { cwd: prefix, env });
    const home = join(prefix, "lib/node_modules/podgate");
    expect(parseInt(await mustRun("du", ["-skL", home]))).toBeLessThan(10_000);
    expect(readFileSync(join(home, "dist/THIRD-PARTY.txt"), "utf8")).toMatch(/== fastify [^]*== js-yaml /);
    expect(existsSync(join(home, "src/policy/policy.schema.json"))).toBe(true);
    for (const name of ["podgate", "kubectl-podgate"]) {
      const checked = await run(join(prefix, "bin", name), ["check", MISTAKE]);
      expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining("disruption-shadowed") });
    }
    const server = start(join(prefix, "bin/podgate"), ["serve", "--port=0", "--metrics-port=0"], { cwd: prefix });
    await until("podgate to listen", () => server.stdout.includes("listening"));
  },
);

test("the manual's pre-commit recipe stops a mistake, and passes once it is fixed", async () => {
  const recipe = /```yaml\n(repos:[^`]*)```/.exec(readFileSync(join(ROOT, "docs/check.md"), "utf8"))[1];
  const config = recipe
    .replace(/repo: .*/, `repo: ${source}`)
    .replace("COMMIT", (await git(source, "rev-parse", "HEAD")).trim());
  const cwd = scratch({ ".pre-commit-config.yaml": config, "chart/templates/a.yaml": "{{ if . }}\na: [\n{{ end }}" });
  cpSync(join(MISTAKE, "drain-fails-job.yaml"), join(cwd, "job.yaml"));
  for (const args of [["init"], ["add", "."]]) await git(cwd, ...args);
  const hooks = () => run("pre-commit", ["run", "--all-files"], { cwd, env });
  expect(await hooks()).toMatchObject({ code: 1, stdout: expect.stringContaining("disruption-shadowed") });
  await mustRun(process.execPath, [join(ROOT, "dist/podgate.js"), "check", "--fix", "job.yaml"], { cwd });
  expect(await hooks()).toMatchObject({ code: 0, stdout: expect.stringContaining("Passed") });
});
