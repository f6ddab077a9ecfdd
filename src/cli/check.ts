import { existsSync } from "node:fs";
import { checkFiles, fixFiles } from "../check/files.ts";
import type { ClusterOptions } from "../cluster/command-policy.ts";
import { STANDARD_INPUT } from "../manifests/files.ts";
import type { InputOptions } from "../manifests/inputs.ts";
import { Repository } from "../manifests/repository.ts";
import type { Rewrite } from "../manifests/rewrites.ts";
import { FORMATS } from "../report/formats.ts";
import { reaches, type Report } from "../report/report.ts";
import { summarise } from "../report/text.ts";
import type { ActiveLevel } from "../rules/support/run.ts";
import { readPolicy } from "../runtime/policy-file.ts";
import { printNotice } from "../runtime/terminal.ts";
import { standardInput } from "../runtime/text-file.ts";
import { describePlace } from "../text/location.ts";
import { InputError } from "../util/input-error.ts";

export interface CheckOptions extends ClusterOptions, InputOptions {
  readonly format: keyof typeof FORMATS;
  readonly failOn: ActiveLevel;
  readonly cluster?: boolean;
  readonly stuckAfter: number;
  readonly failOnStuck?: boolean;
  readonly fix?: boolean;
  readonly diff?: boolean;
}

export async function check(paths: readonly string[], options: CheckOptions): Promise<void> {
  rejectConflictingFlags(paths, options);
  const { report, rewrites = [] } = await gather(paths.length > 0 ? paths : [STANDARD_INPUT], options);
  for (const problem of report.problems) printNotice(`${describePlace(problem)}: ${problem.message}`);
  if (options.diff) {
    process.stdout.write((await import("../report/diff.ts")).diff(rewrites, process.stdout.isTTY));
    summarise(report).split("\n").forEach(printNotice);
  } else {
    process.stdout.write(FORMATS[options.format](report, options.failOn));
  }
  const fails =
    report.findings.some(({ level }) => reaches(level, options.failOn)) ||
    (options.failOnStuck === true && report.cluster?.stuck.length !== 0);
  process.exitCode = report.problems.length > 0 ? 2 : Number(fails);
}

function rejectConflictingFlags(paths: readonly string[], options: CheckOptions): void {
  if (options.diff && !options.fix) throw new InputError("--diff needs --fix");
  if (options.diff && options.format !== "text") throw new InputError("--diff prints a diff, and takes no --format");
  if (options.cluster) {
    if (paths.length > 0) throw new InputError("--cluster takes no paths");
    if (options.fix ?? options.exclude)
      throw new InputError("--fix and --exclude are for files, and not for --cluster");
  } else if (options.kubeconfig ?? options.context ?? options.as ?? options.failOnStuck) {
    throw new InputError("--kubeconfig, --context, --as and --fail-on-stuck need --cluster");
  } else if (paths.length === 0 && standardInput.isTerminal()) {
    throw new InputError("name files or folders, pipe manifests in, or give --cluster. See podgate check --help.");
  }
}

async function gather(
  paths: readonly string[],
  options: CheckOptions,
): Promise<{ report: Report; rewrites?: Rewrite[] }> {
  if (options.cluster) return { report: await (await import("../check/cluster.ts")).checkCluster(options) };
  // The policy often lies in the repository too.
  const refusal =
    options.policy !== undefined && existsSync(options.policy) ? new Repository().add(options.policy) : undefined;
  if (refusal !== undefined)
    throw new InputError(`--policy is behind a link whose target ${refusal}. Name the target itself.`);
  const policy = await readPolicy(options.policy);
  return options.fix && !options.diff
    ? { report: await fixFiles(paths, policy, options) }
    : checkFiles(paths, policy, options);
}
