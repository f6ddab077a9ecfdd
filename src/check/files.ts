import { readMetadata } from "../kube/metadata.ts";
import { NamespaceIndex } from "../kube/namespace-index.ts";
import { itemsIn } from "../manifests/documents.ts";
import type { Input } from "../manifests/input.ts";
import { readInputs, type InputOptions } from "../manifests/inputs.ts";
import { writeBack, type Rewrite } from "../manifests/rewrites.ts";
import type { Policy } from "../policy/policy.ts";
import { toReportedFinding, type Report, type ReportedFinding } from "../report/report.ts";
import { plainCause } from "../runtime/errors.ts";
import type { InputProblem, Place, Unchecked } from "../text/location.ts";
import { firstTime } from "../util/first-time.ts";
import { earlyHookOf } from "../workloads/install-order.ts";
import { checkDocument, type CheckContext } from "./document.ts";
import { Fixes } from "./fixes.ts";
import { Inventory } from "./inventory.ts";

export interface FileOptions extends InputOptions {
  /** That of the objects which name none. */
  readonly namespace?: string | undefined;
}

export async function checkFiles(
  paths: readonly string[],
  policy: Policy,
  options: FileOptions,
): Promise<{ report: Report; rewrites: Rewrite[] }> {
  const report: Report = { findings: [], problems: [], unchecked: [], checked: 0, skipped: 0 };
  const namespaces = new NamespaceIndex();
  const inventory = new Inventory();
  const fixes = new Fixes();
  // Several overlays can build one base.
  const isNewFinding = firstTime();
  const isNewPlace = firstTime();
  const unchecked = ({ file, line = 1, reason }: Place & Pick<Unchecked, "reason">): void => {
    if (isNewPlace(`${file}:${line}`)) report.unchecked.push({ file, line, reason });
  };

  const checkInput = (input: Input): void => {
    const { document, extent, editable, madeBy, isNamed = false } = input;
    const around: CheckContext = {
      policy,
      isNamed,
      scopeOf: (namespace) => policy.scope(namespaces.get(namespace ?? options.namespace ?? "default")),
      siblingsOf: (namespace) => inventory.siblingsOf({ file: document.source.file, madeBy }, namespace),
    };
    const outcome = checkDocument(document, extent, around);
    const findings = outcome.findings.flatMap((found): ReportedFinding[] => {
      const place = found.place();
      const where = place.line === undefined ? [found.object, found.within] : [place.line, place.column];
      if (madeBy !== undefined && !isNewFinding(JSON.stringify([place.file, where, found.rule, found.message])))
        return [];
      const origin = found.fix && editable?.(found.path);
      const replacement = origin && fixes.offer(found, origin, extent, around);
      return [{ ...toReportedFinding({ ...found, path: found.within }, found.object), ...place, replacement }];
    });
    for (const finding of findings.sort((a, b) => (a.line ?? 0) - (b.line ?? 0))) report.findings.push(finding);
    for (const problem of outcome.problems) report.problems.push(problem);
    outcome.unchecked.forEach(unchecked);
    report.checked += outcome.checked;
    report.skipped += outcome.skipped;
  };

  const deferred: Input[] = [];
  const passedOver = new Set<string>();
  const unrendered: Omit<Unchecked, "line">[] = [];
  const files = await readInputs(paths, options, {
    input(input) {
      const objects = [...itemsIn(input.document.value)].flatMap(({ object }) => (object ? [object] : []));
      for (const object of objects) {
        namespaces.note(object);
        inventory.note(object, { file: input.document.source.file, madeBy: input.madeBy });
      }
      // A Namespace, or what a hook needs, may come later in the input.
      if (policy.verdictsReadNamespaceLabels || objects.some((object) => earlyHookOf(readMetadata(object))))
        deferred.push(input);
      else checkInput(input);
    },
    problem: (problem) => void report.problems.push(problem),
    unchecked,
    unrendered: (entry) => void unrendered.push(entry),
    passedOver: (file) => void passedOver.add(file),
  });
  deferred.forEach(checkInput);
  return { report: { ...report, files, unrendered, passedOver: passedOver.size }, rewrites: fixes.rewrites };
}

/** Fixes the files, and reports what is left in them. */
export async function fixFiles(paths: readonly string[], policy: Policy, given: FileOptions): Promise<Report> {
  const options: FileOptions = { ...given, pipes: new Map() };
  const { report: before, rewrites } = await checkFiles(paths, policy, options);
  const problems: InputProblem[] = [];
  for (const rewrite of rewrites) {
    try {
      writeBack(rewrite);
    } catch (error) {
      problems.push({ file: rewrite.source.file, message: `it was not fixed: ${plainCause(error)}` });
    }
  }
  const { report } = rewrites.length > 0 ? await checkFiles(paths, policy, options) : { report: before };
  const failed = new Set(problems.map(({ file }) => file));
  const fixed = before.findings.filter(({ replacement }) => replacement && !failed.has(replacement.from.file)).length;
  return { ...report, problems: [...problems, ...report.problems], fixed };
}
