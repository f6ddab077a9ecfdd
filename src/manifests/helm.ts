import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { textOfRegularFile } from "../runtime/text-file.ts";
import type { ToolResult } from "../runtime/tool.ts";
import { InputError } from "../util/input-error.ts";
import { SKIPPED_FOLDERS, type LinkListener } from "./files.ts";
import { matching } from "./ignored.ts";
import { PrivateCopy } from "./private-copy.ts";
import { isInside, type Repository } from "./repository.ts";

/** Before this, a template could look up any name in DNS. */
const OLDEST_VERSION = [3, 11, 1];
/** Helm fetches what a values schema refers to. From this version on, it can be told to skip the schema. */
const SKIPS_SCHEMAS_SINCE = [3, 16, 0];

/** Renders charts with the `helm` on the PATH, each from a private copy. Helm fetches no dependency unless it is asked to. */
export class Helm {
  private version: Promise<ToolResult> | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly onRefusedLink: LinkListener,
  ) {}

  /** The version decides the flags. A chart can fake any error message, so those decide nothing. */
  async render(folder: string): Promise<ToolResult> {
    const version = await (this.version ??= PrivateCopy.with((copy) => copy.run("helm", ["version", "--short"])));
    if ("failure" in version) return version;
    if (isOlder(version.output, OLDEST_VERSION))
      return { failure: `it needs Helm ${OLDEST_VERSION.join(".")} or later` };
    const skipsSchemas = !isOlder(version.output, SKIPS_SCHEMAS_SINCE);
    return PrivateCopy.with((copy) => {
      this.copyChart(folder, copy, skipsSchemas);
      const flags = skipsSchemas ? ["--skip-schema-validation"] : [];
      return copy.run("helm", ["template", "release-name", copy.pathOf(resolve(folder)), ...flags]);
    });
  }

  private copyChart(top: string, copy: PrivateCopy, skipsSchemas: boolean): void {
    // Only to spare the copying: Helm applies the file itself, and reads a `!` in a way of its own.
    const patterns = textOfRegularFile(join(top, ".helmignore"));
    const isHelmIgnored = matching(patterns.includes("!") ? "" : patterns, top);

    const copyFolder = (folder: string, realFolders: readonly string[], holdsDependencies: boolean): void => {
      copy.addFolder(resolve(folder));
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        const { name } = entry;
        const [path, real] = [join(folder, name), join(realFolders.at(-1) ?? "", name)];
        if (SKIPPED_FOLDERS.has(name) || name === "values.schema.json") continue;
        if (name !== ".helmignore" && isHelmIgnored(entry.isDirectory() ? `${path}/` : path)) continue;
        // What `helm dependency build` has fetched is usually ignored by git.
        const isChartsFolder = name === "charts" && entry.isDirectory() && existsSync(join(folder, "Chart.yaml"));
        const isDependency = !entry.isSymbolicLink() && (holdsDependencies || isChartsFolder);
        if (!isDependency && this.repository.isIgnored(real, entry.isDirectory())) continue;
        if (!entry.isSymbolicLink() && !entry.isFile() && !entry.isDirectory()) continue;

        const target = entry.isSymbolicLink() ? this.repository.resolve(path) : { real, isFolder: entry.isDirectory() };
        if ("refusal" in target) {
          this.onRefusedLink(path, target.refusal);
        } else if (target.isFolder) {
          const isLoop = realFolders.some((above) => isInside(target.real, above));
          if (!isLoop) copyFolder(path, [...realFolders, target.real], isDependency);
        } else if (name.endsWith(".tgz") && resolve(path).includes(`${sep}charts${sep}`) && !skipsSchemas) {
          throw new InputError(`a packed dependency needs Helm ${SKIPS_SCHEMAS_SINCE.join(".")} or later`);
        } else {
          copy.addFile(resolve(path), target.real);
        }
      }
    };
    copyFolder(top, [realpathSync(top)], false);
  }
}

/** A version that cannot be read is taken for a new one, which gets the flag and fails if it does not know it. */
function isOlder(printed: string, than: readonly number[]): boolean {
  const parts = /v(\d+)\.(\d+)(?:\.(\d+))?/.exec(printed)?.slice(1) ?? [];
  const differences = parts.map((part, index) => Number(part || 0) - (than[index] ?? 0));
  return (differences.find((difference) => difference !== 0) ?? 0) < 0;
}
