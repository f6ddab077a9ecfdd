import type { JsonObject } from "../kube/json.ts";
import { severalAtOnce } from "../runtime/concurrency.ts";
import { printNotice, Progress } from "../runtime/terminal.ts";
import type { ToolResult } from "../runtime/tool.ts";
import { describePlace, type InputProblem } from "../text/location.ts";
import { InputError } from "../util/input-error.ts";
import { build, buildsAmong, Built } from "./builds.ts";
import { chartsAmong, isLibrary, readChart, type Chart } from "./charts.ts";
import { itemsIn } from "./documents.ts";
import { listFiles, STANDARD_INPUT, type LinkListener } from "./files.ts";
import { Helm } from "./helm.ts";
import type { Sink } from "./input.ts";
import { Kustomizations, patchFinder } from "./kustomizations.ts";
import { readPlainFile } from "./plain-file.ts";
import { MISSING, Repository } from "./repository.ts";
import type { PipeTexts } from "./source.ts";

export interface InputOptions {
  readonly exclude?: readonly string[] | undefined;
  /** Whether to run Helm and kustomize. */
  readonly render: boolean;
  readonly pipes?: PipeTexts;
}

/** Hands the sink all that the paths hold, and returns the number of files. */
export async function readInputs(paths: readonly string[], options: InputOptions, sink: Sink): Promise<number> {
  const repository = new Repository(options.pipes);
  const onRefusedLink: LinkListener = (file, refusal) => {
    // A link that leads nowhere holds nothing.
    if (refusal !== MISSING) sink.unchecked({ file, line: 1, reason: `it is a link whose target ${refusal}` });
  };
  const files = listFiles(paths, { repository, excludes: options.exclude, onError: sink.problem, onRefusedLink });
  const progress = new Progress();
  const listed = new Set(files.map(({ real }) => real));

  const parts = chartsAmong(files);
  const charts = [...new Set(parts.values())];
  const helm = new Helm(repository, onRefusedLink);
  const render = async (chart: Chart): Promise<ToolResult> => {
    if (!options.render) return { failure: "--no-render is given" };
    return isLibrary(chart) ? { output: "" } : helm.render(chart.folder);
  };
  for await (const [chart, result] of severalAtOnce(charts, render)) {
    progress.update(() => `Rendering ${charts.length} charts`);
    readChart(chart, result, sink, repository, (real) => options.exclude !== undefined && !listed.has(real));
  }

  const outsideCharts = files.filter((file) => !parts.has(file));
  const builds = options.render ? buildsAmong(outsideCharts, new Kustomizations(repository), sink) : [];
  const built = new Built(builds, builds.length > 0 ? files : [], ({ real }) => repository.isUnderNamedPath(real));
  for await (const [target, result] of severalAtOnce(builds, build)) {
    progress.update(() => `Building ${builds.length} kustomizations`);
    if ("output" in result) built.read(target, result.output, sink);
    else if (!result.isMissing)
      sink.unrendered({ file: target.folder, reason: result.failure.replaceAll(target.top.folder, target.folder) });
  }

  const isPatch = patchFinder();
  for (const [index, file] of outsideCharts.entries()) {
    progress.update(() => `Checking file ${index + 1} of ${outsideCharts.length}`);
    if (built.covers(file)) built.listLost(file, sink);
    else readPlainFile(file, sink, repository, file.path !== STANDARD_INPUT && isPatch(file.real));
  }
  progress.clear();
  return files.filter(({ isTemplate }) => !isTemplate).length;
}

/** The objects under one path. Throws at the first problem. */
export async function readObjects(path: string): Promise<JsonObject[]> {
  const objects: JsonObject[] = [];
  const refuse = (problem: InputProblem): never => {
    throw new InputError(`${describePlace(problem)}: ${problem.message}`);
  };
  await readInputs(
    [path],
    { render: true },
    {
      input: ({ document }) => {
        for (const { object } of itemsIn(document.value)) if (object) objects.push(object);
      },
      problem: refuse,
      unrendered: ({ file, reason }) => printNotice(`${file}: not rendered: ${reason}`),
      unchecked: () => undefined,
      passedOver: () => undefined,
    },
  );
  return objects;
}
