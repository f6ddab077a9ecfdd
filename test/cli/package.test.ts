import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cleanUp, mustRun, ROOT, run, scratch, start, until } from "../support/process.ts";

afterAll(cleanUp);

// No registry is asked. A copy of the project lists no dependencies, and npm builds it in a folder below ours.
const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const above = scratch({ "source/package.json": { ...manifest, dependencies: {}, devDependencies: {} } });
const source = join(above, "source");
const npm = (cwd, ...args) =>
  mustRun("npm", [...args, "--offline", `--cache=${above}/cache`, "--loglevel=error"], { cwd });

beforeAll(async () => {
  symlinkSync(join(ROOT, "node_modules"), join(above, "node_modules"));
  for (const path of ["src", "scripts", "examples", "tsconfig.json", ".gitignore"])
    cpSync(join(ROOT, path), join(source, path), { recursive: true });
  const env = { GIT_CONFIG_GLOBAL: "/dev/null" };
  for (const args of [["init"], ["add", "."], ["commit", "-m", "copy"]]) {
    await mustRun("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd: source, env });
  }
});

test.each([
  ["npm pack", () => npm(source, "pack").then(() => join(source, `podgate-${manifest.version}.tgz`))],
  ["a git URL", () => `git+file://${source}`],
])("installed from %s, check and serve work, and so does the kubectl plugin", async (_name, spec) => {
  const cwd = scratch({ "package.json": {} });
  await npm(cwd, "install", "--no-audit", await spec());
  const bin = (name) => join(cwd, "node_modules/.bin", name);
  for (const name of ["podgate", "kubectl-podgate"]) {
    const checked = await run(bin(name), ["check", "node_modules/podgate/examples/mistakes"], { cwd });
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining("disruption-shadowed") });
  }
  const server = start(bin("podgate"), ["serve", "--port=0", "--metrics-port=0"], { cwd });
  await until("podgate to listen", () => server.stdout.includes("listening"));
});
