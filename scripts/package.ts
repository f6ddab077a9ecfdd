// `npm run package [-- --image REPOSITORY]` writes a release's files to release/. Two runs give the same bytes.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { create } from "tar";
import manifest from "../package.json" with { type: "json" };

const NAMESPACE = "podgate-system";
const { image } = parseArgs({ options: { image: { type: "string", default: "podgate" } } }).values;
const staging = mkdtempSync(join(tmpdir(), "podgate-package-"));
process.on("exit", () => rmSync(staging, { recursive: true, force: true }));

/** With no owner and no time in it, and the files in a fixed order. */
function archive(folder, file) {
  const files = readdirSync(join(staging, folder), { recursive: true, encoding: "utf8" })
    .map((name) => join(folder, name))
    .filter((name) => statSync(join(staging, name)).isFile());
  const onWriteEntry = (entry) => (entry.stat.mode = entry.stat.mode & 0o100 ? 0o100755 : 0o100644);
  create(
    { file, cwd: staging, sync: true, gzip: true, portable: true, mtime: new Date(0), onWriteEntry },
    files.sort(),
  );
}

/** The bundle holds the libraries, so this package names none, and has nothing to build. */
function stageCommand() {
  const { name, version, description, license, type, engines, bin, files } = manifest;
  for (const path of [...files, "README.md", "LICENSE"])
    cpSync(path, join(staging, "package", path), { recursive: true });
  const slim = { name, version, description, license, type, engines, bin };
  writeFileSync(join(staging, "package/package.json"), `${JSON.stringify(slim, null, 2)}\n`);
}

function stageChart() {
  cpSync("charts/podgate", join(staging, "podgate"), { recursive: true });
  const values = join(staging, "podgate/values.yaml");
  writeFileSync(
    values,
    readFileSync(values, "utf8").replace(/(?<=^ {2}repository: )podgate$/m, () => JSON.stringify(image)),
  );
}

function installManifest() {
  const args = [
    "template",
    "podgate",
    join(staging, "podgate"),
    "-n",
    NAMESPACE,
    "--no-hooks",
    "--kube-version=1.30.0",
  ];
  const { stdout, stderr, status, error } = spawnSync("helm", args, { encoding: "utf8" });
  if (status !== 0) {
    console.error(error ? "npm run package needs Helm on the PATH, to render install.yaml." : stderr);
    process.exit(1);
  }
  const namespace = `apiVersion: v1\nkind: Namespace\nmetadata:\n  name: ${NAMESPACE}\n`;
  // Helm does not manage what is installed this way.
  return namespace + stdout.replace(/^ +(app\.kubernetes\.io\/managed-by|helm\.sh\/chart): .*\n/gm, "");
}

stageCommand();
stageChart();
const install = installManifest();
rmSync("release", { recursive: true, force: true });
mkdirSync("release");
archive("package", `release/podgate-cli-${manifest.version}.tgz`);
archive("podgate", `release/podgate-${manifest.version}.tgz`);
cpSync("dist/sbom.cdx.json", "release/sbom.cdx.json");
writeFileSync("release/install.yaml", install);
const checksums = readdirSync("release")
  .sort()
  .map(
    (name) =>
      `${createHash("sha256")
        .update(readFileSync(join("release", name)))
        .digest("hex")}  ${name}\n`,
  );
writeFileSync("release/checksums.txt", checksums.join(""));
process.stdout.write(checksums.join(""));
