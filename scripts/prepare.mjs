// npm runs this when it installs or packs a clone. A global install and pre-commit leave out the devDependencies,
// and so the bundler.
import { execSync } from "node:child_process";
import { createRequire } from "node:module";

try {
  createRequire(import.meta.url).resolve("esbuild");
} catch {
  const flags =
    "--global=false --location=project --prefix=. --include=dev --ignore-scripts --no-save --no-audit --no-fund";
  // npm pack prints the archive's name, and its callers read nothing else there.
  execSync(`npm install ${flags}`, { stdio: ["ignore", 2, 2] });
}
execSync("node scripts/build.mjs", { stdio: ["ignore", 2, 2] });
