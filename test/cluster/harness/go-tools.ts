import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { ROOT } from "../../support/process.ts";

/** Builds a Go module's programs once, into a cache folder named after its content, and gives that folder. */
export function buildOnce(module, note, build) {
  const hash = createHash("sha256");
  for (const file of readdirSync(module)
    .filter((name) => /^go\.|\.go$/.test(name))
    .sort()) {
    hash.update(readFileSync(join(module, file)));
  }
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const folder = join(cache, "podgate", `${basename(module)}-${hash.digest("hex").slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  if (spawnSync("go", ["version"]).error) {
    console.error(`Go is not installed. It is needed to build ${note}: see https://go.dev/doc/install.`);
    process.exit(1);
  }
  console.error(`Building ${note} into ${folder}. This happens once, and can take a quarter of an hour.`);
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  const env = { ...process.env, CGO_ENABLED: "0" };
  build(
    (...args) => execFileSync("go", args, { cwd: module, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }),
    partial,
  );
  renameSync(partial, folder);
  return folder;
}

export const controlPlaneBinaries = () =>
  buildOnce(join(ROOT, "test/cluster/controlplane"), "etcd, Kubernetes and Helm", (go, into) => {
    // Unstamped, the servers report v0.0.0, which kubectl and Helm refuse.
    const version = go("list", "-m", "-f", "{{.Version}}", "k8s.io/kubernetes").trim();
    const [major, minor] = version.slice(1).split(".");
    const stamps = Object.entries({ gitVersion: version, gitMajor: major, gitMinor: minor });
    const flags = stamps.map(([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`).join(" ");
    go("build", "-gcflags=all=-dwarf=false", `-ldflags=-s -w ${flags}`, "-o", `${into}/`, "tool");
    renameSync(join(into, "server"), join(into, "etcd"));
  });
