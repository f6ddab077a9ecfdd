import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { severalAtOnce } from "../../process/concurrency.ts";
import { plainCause } from "../../process/errors.ts";
import { textOfRegularFile } from "../../process/text-file.ts";
import { documentsIn } from "../documents.ts";
import type { Exclusions } from "../exclusions.ts";
import type { LinkListener } from "../files.ts";
import type { Rendering, Sink, Unrendered } from "../input.ts";
import { readPlainFile, type FileContext } from "../plain-file.ts";
import type { Repository } from "../repository.ts";
import { Source } from "../source.ts";
import { lostUses, usesIn } from "../uses.ts";
import { ChartResolver, chartsIn, textOf, type ChartTree } from "./chart-tree.ts";
import { isTemplateOf, type Chart } from "./charts.ts";
import { Coverage } from "./coverage.ts";
import { Helm, type Values } from "./helm.ts";
import { withoutMarks } from "./job-marks.ts";
import {
  couldRenderFinding,
  hasEarlyHook,
  mayMakeWhatHooksNeed,
  renderingsOf,
  type ChartRendering,
} from "./renderings.ts";
import { TemplateLocator } from "./template-locator.ts";
import { SOURCE_LINE, templateNamed, type RenderFailure, type TemplateFile } from "./template-names.ts";
import { helpersOf, templateSettingsOf } from "./template-setting.ts";
import { hasChangingName } from "./template-text.ts";
import { withHooksRestored } from "./unknown-hooks.ts";

export interface ChartContext {
  readonly repository: Repository;
  readonly exclusions: Exclusions;
  readonly sink: Sink;
  readonly onRefusedLink: LinkListener;
  readonly render: boolean;
  /** From --values and --set. */
  readonly values: Values | undefined;
}

interface Rendered {
  readonly tree?: ChartTree;
  readonly renderings: readonly ChartRendering[];
}

type SettingOf = ReturnType<typeof templateSettingsOf>;

const NOT_RENDERED = "its chart was not rendered";

/** Renders charts, hands their output to the sink, and lists what did not come out. */
export class ChartReader {
  private readonly helm = new Helm();
  private readonly coverage = new Coverage();
  private readonly resolver: ChartResolver;
  /** The gates and rules in all the output. */
  private readonly entries = new Set<string>();

  constructor(
    private readonly charts: readonly Chart[],
    private readonly context: ChartContext,
  ) {
    const listedAs = new Map(charts.map(({ folder }) => [realpathSync(folder), folder]));
    this.resolver = new ChartResolver(context.repository, context.onRefusedLink, listedAs);
  }

  async read(onProgress: () => void): Promise<void> {
    const results: [Chart, ChartTree | undefined, string][] = [];
    for await (const [chart, { tree, renderings }] of severalAtOnce(this.charts, (each) => this.render(each))) {
      onProgress();
      this.reportFailures(chart, renderings);
      if (tree) this.reportDependencies(tree);
      const hasWhole = renderings.some(({ failures }) => failures.length === 0);
      if (tree) for (const rendering of renderings) this.readRendering(tree, rendering, hasWhole);
      results.push([chart, tree, this.whyLeftOut(tree, renderings)]);
    }
    const settings = results.map(([chart, tree, reason]) => ({
      chart,
      tree,
      settingOf: templateSettingsOf(tree, reason, this.context.values !== undefined),
    }));
    for (const { chart, settingOf } of settings) this.readRest(chart, settingOf);
    for (const { tree, settingOf } of settings) if (tree) this.listLeftOutOfDependencies(tree, settingOf);
  }

  private whyLeftOut(tree: ChartTree | undefined, renderings: readonly ChartRendering[]): string {
    const failed = renderings.filter(({ output }) => output === undefined);
    if (failed.length > 0 && failed.length === renderings.length) return NOT_RENDERED;
    if (tree?.description.type === "library") return "no chart that was rendered uses it";
    const [first] = failed;
    if (first)
      return `its chart cannot be rendered with ${first.values ?? "its default values"}, and its other values leave it out: ${first.failures.at(-1)?.cause ?? ""}`;
    if (this.context.values) return "the chart leaves it out with the given values";
    if (tree && this.hasIgnoredValues(tree))
      return "git ignores the chart's values.yaml, which is therefore read only when given with --values";
    return `the chart leaves it out with its default${renderings.length > 1 ? " and ci" : ""} values`;
  }

  private hasIgnoredValues({ real, files }: ChartTree): boolean {
    const path = join(real, "values.yaml");
    return !files.has("values.yaml") && existsSync(path) && this.context.repository.isIgnored(path, false);
  }

  private async render({ folder }: Chart): Promise<Rendered> {
    const { render, values, exclusions } = this.context;
    const failed = (cause: string): ChartRendering[] => [
      { output: undefined, failures: [{ template: undefined, cause }] },
    ];
    if (!render) return { renderings: failed("--no-render is given") };
    try {
      const tree = this.resolver.treeOf({
        path: folder,
        real: realpathSync(folder),
        isFolder: true,
        isVendored: false,
      });
      // A library chart has no output, and Helm refuses to render one.
      const isWorthIt = tree.description.type !== "library" && couldRenderFinding(tree, values);
      return { tree, renderings: isWorthIt ? await renderingsOf(this.helm, tree, values, exclusions) : [] };
    } catch (error) {
      return { renderings: failed(plainCause(error)) };
    }
  }

  private reportFailures({ folder }: Chart, renderings: readonly ChartRendering[]): void {
    // Many charts need values by design, and have a file in `ci` that gives them.
    const hasWhole = renderings.some(({ failures }) => failures.length === 0);
    const formatFailure = ({ template, cause }: RenderFailure): string =>
      template ? `${template.path}: ${cause}` : cause;
    const said = new Set<string>();
    for (const { values, output, failures, stoppedBy } of renderings) {
      for (const { template, cause } of failures)
        if (template) this.coverage.noteFailure(template.real, `it cannot be rendered: ${cause}`);
      const failure = output === undefined ? failures.at(-1) : failures[0];
      if (!failure || (hasWhole && values === undefined) || said.has(formatFailure(failure))) continue;
      said.add(formatFailure(failure));
      const scope = `${values === undefined ? "" : `with ${values}, `}${output === undefined ? "" : "in part, because of "}`;
      this.context.sink.unrendered({
        file: folder,
        reason: scope + formatFailure(failure),
        ...(stoppedBy === "missing" && { id: "no-helm" }),
      });
    }
  }

  private reportDependencies(tree: ChartTree): void {
    const reasons = chartsIn(tree, ({ isOtherVersion }) => !isOtherVersion)
      .flatMap(({ dependencies }) => dependencies)
      .flatMap(({ declared = {}, chart, isOtherVersion }): [string, NonNullable<Unrendered["id"]>][] => {
        const dependency = `its dependency ${textOf(declared.name)}`;
        const remedy = "Run helm dependency build.";
        if (!chart)
          return [[`${dependency} is not in the repository, and is left out. ${remedy}`, "dependency-missing"]];
        const versions = `only in version ${chart.version}, not ${textOf(declared.version)}`;
        return isOtherVersion
          ? [
              [
                `${dependency} is here ${versions}, so its own templates are left out. ${remedy}`,
                "dependency-in-other-version",
              ],
            ]
          : [];
      });
    for (const [reason, id] of new Map(reasons)) this.context.sink.unrendered({ file: tree.path, reason, id });
  }

  private readRendering(
    tree: ChartTree,
    { values, output, failures, guessedOutput }: ChartRendering,
    hasWhole: boolean,
  ): void {
    if (output === undefined) return;
    const isWhole =
      failures.length === 0 &&
      chartsIn(tree).every(({ dependencies }) =>
        dependencies.every(({ chart, isOtherVersion }) => chart && !isOtherVersion),
      );
    const name = values === undefined ? undefined : join(tree.path, values);
    const unseen = hasWhole || guessedOutput !== undefined ? undefined : failures.find(mayMakeWhatHooksNeed)?.template;
    const outputs = outputByTemplate(tree, output);
    for (const [template, text] of outputs) {
      if (unseen && hasEarlyHook(text) && !this.context.exclusions.has(template.path))
        this.context.sink.unchecked({
          file: template.path,
          line: 1,
          reason: `this hook may need what ${unseen.path} makes, which cannot be rendered`,
        });
      this.readOutput(tree, template, text, { values: name, doubt: isWhole ? undefined : "missing" });
    }
    this.coverage.noteRendering(
      outputs.map(([{ real }, text]) => [real, text]),
      chartsIn(tree).flatMap(({ isFolder, real }) => (isFolder ? real : [])),
      () => helpersOf(tree),
    );
    for (const [template, text] of outputByTemplate(tree, guessedOutput ?? ""))
      if (failures.some((failure) => failure.template?.real === template.real))
        this.readOutput(tree, template, text, { values: name, doubt: "made-up" });
  }

  private readOutput(
    tree: ChartTree,
    template: TemplateFile,
    text: string,
    how: Pick<Rendering, "values" | "doubt">,
  ): void {
    const { sink, exclusions } = this.context;
    if (exclusions.has(template.path)) return;
    const output = new Source(template.path, withHooksRestored(withoutMarks(text)));
    const locator = new TemplateLocator(template.isPacked ? undefined : template.real, output);
    const parent = [...tree.files.values()].includes(template.real) ? undefined : tree.path;
    const isInValues = (value: string): boolean =>
      [
        ...chartsIn(tree).map(({ files }) => textOfRegularFile(files.get("values.yaml") ?? "")),
        textOfRegularFile(how.values ?? ""),
        ...(this.context.values?.texts ?? []),
        ...(this.context.values?.settings ?? []),
      ].some((values) => values.includes(value));
    const isGuess = how.doubt === "made-up";
    for (const document of documentsIn(output)) {
      if (document.problem && !isGuess)
        sink.problem({ file: template.path, message: `its output ${document.problem.message}` });
      sink.input({
        document: { ...document, locate: (path) => locator.locate(document, path) },
        extent: isGuess ? "embedded" : undefined,
        madeBy: `${tree.path}\0${how.values ?? ""}`,
        rendering: {
          ...how,
          parent,
          isInValues,
          hasChangingName: () => hasChangingName(locator.writtenText, helpersOf(tree)),
          isWritten: (path) => locator.isWritten(document, path),
        },
      });
      if (!isGuess) for (const use of usesIn(document)) use.entries.forEach((entry) => this.entries.add(entry));
    }
  }

  /** Those that were not listed as files: archives, and folders that git ignores or that lie outside the named paths. */
  private listLeftOutOfDependencies(tree: ChartTree, settingOf: SettingOf): void {
    const { sink, exclusions } = this.context;
    for (const chart of chartsIn(tree, ({ isOtherVersion }) => !isOtherVersion).slice(1)) {
      const templates = [...chart.files].flatMap(([name, real]) =>
        name.startsWith("templates/") ? { path: join(chart.path, name), real } : [],
      );
      for (const file of chart.isFolder ? templates : [chart])
        if (!exclusions.has(file.path)) this.coverage.listLeftOut(file, settingOf(file.real, chart.real), sink);
    }
  }

  /** Call it once all charts are rendered. */
  private readRest(chart: Chart, settingOf: SettingOf): void {
    const { sink, repository } = this.context;
    const folder = realpathSync(chart.folder);
    for (const file of chart.files)
      if (isTemplateOf(chart, file)) this.coverage.listLeftOut(file, settingOf(file.real, folder), sink);
    // Values that reach no template are checked where they stand.
    const input: Sink["input"] = (found) => {
      if (usesIn(found.document).length === 0 || lostUses(found.document, this.entries).length > 0) sink.input(found);
    };
    const around: FileContext = {
      pipes: repository.pipes,
      isEditable: (real) => repository.isUnderNamedPath(real),
      isPatch: () => false,
    };
    for (const file of chart.files) if (!isTemplateOf(chart, file)) readPlainFile(file, { ...sink, input }, around);
  }
}

/** Output that names no known template is laid to Chart.yaml. */
function outputByTemplate(tree: ChartTree, output: string): [TemplateFile, string][] {
  const unknown = {
    path: join(tree.path, "Chart.yaml"),
    real: tree.files.get("Chart.yaml") ?? "",
    isPacked: false,
    isHelper: false,
  };
  const texts = new Map<string, [TemplateFile, string]>();
  const [unnamed = "", ...named] = output.split(SOURCE_LINE);
  if (unnamed.trim() !== "") texts.set(unknown.path, [unknown, unnamed]);
  for (let index = 0; index < named.length; index += 2) {
    const template = templateNamed(tree, named[index] ?? "") ?? unknown;
    texts.set(template.path, [template, `${texts.get(template.path)?.[1] ?? ""}---\n${named[index + 1] ?? ""}`]);
  }
  return [...texts.values()];
}
