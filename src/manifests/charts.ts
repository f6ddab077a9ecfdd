import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { asObject } from "../kube/json.ts";
import type { ToolResult } from "../runtime/tool.ts";
import { mentionsInTemplate } from "../workloads/mentions.ts";
import { GATES_AND_POLICY } from "../workloads/misplaced.ts";
import { documentsIn } from "./documents.ts";
import type { InputFile } from "./files.ts";
import type { Sink } from "./input.ts";
import { listMentions, readPlainFile } from "./plain-file.ts";
import type { Repository } from "./repository.ts";
import { Source, sourceIfAny } from "./source.ts";
import { TemplateLocator } from "./template-locator.ts";
import { lostUses, usesIn } from "./uses.ts";

export interface Chart {
  readonly folder: string;
  /** Its templates and default values, and those of the charts that it holds. */
  readonly files: InputFile[];
}

const TEMPLATE = /^(charts\/[^/]+\/)*templates\//;
const OWN_FILE = /^(charts\/[^/]+\/)*(templates\/|(values|Chart)\.yaml$)/;

/** The chart that each file is a part of. A chart in another's `charts` folder is a part of that one. */
export function chartsAmong(files: readonly InputFile[]): Map<InputFile, Chart> {
  const marks = files.filter(({ path, isNamed }) => !isNamed && basename(path) === "Chart.yaml");
  const charts = new Map(
    marks.map(({ path }): [string, Chart] => [dirname(path), { folder: dirname(path), files: [] }]),
  );
  const parts = new Map<InputFile, Chart>();
  for (const file of charts.size > 0 ? files.filter(({ isNamed }) => !isNamed) : []) {
    let outermost: Chart | undefined;
    for (let path = file.path; path !== dirname(path); path = dirname(path)) {
      const chart = charts.get(dirname(path));
      if (chart && OWN_FILE.test(nameIn(chart, file))) outermost = chart;
    }
    if (outermost) parts.set(file, outermost);
    outermost?.files.push(file);
  }
  return parts;
}

function nameIn({ folder }: Chart, { path }: InputFile): string {
  return relative(folder, path).split(sep).join("/");
}

/** A library chart has no output, and Helm refuses to render one. */
export function isLibrary({ folder }: Chart): boolean {
  const [description] = [...documentsIn(sourceIfAny(join(folder, "Chart.yaml")) ?? new Source("", ""))];
  return asObject(description?.value).type === "library";
}

export function readChart(
  chart: Chart,
  rendering: ToolResult,
  sink: Sink,
  repository: Repository,
  isExcluded: (real: string) => boolean,
): void {
  const templates = chart.files.filter((file) => TEMPLATE.test(nameIn(chart, file)));
  const values = chart.files.filter((file) => !TEMPLATE.test(nameIn(chart, file)));
  if ("failure" in rendering) {
    sink.unrendered({ file: chart.folder, reason: rendering.failure.replaceAll(resolve(chart.folder), chart.folder) });
    for (const { path } of templates) listMentions(path, "its chart was not rendered", sink);
    for (const file of values) readPlainFile(file, sink, repository);
    return;
  }

  const rendered = new Map<string, number>();
  const entries = new Set<string>();
  for (const [file, output] of outputByTemplate(chart, rendering.output)) {
    // A template can print any "# Source:" line, so that name is trusted no more than a link.
    const target = repository.resolve(file);
    const template = "real" in target ? target.real : undefined;
    const locator = new TemplateLocator(template, output);
    for (const document of template !== undefined && isExcluded(template) ? [] : documentsIn(output)) {
      if (document.problem) sink.problem({ file, message: `its output ${document.problem.message}` });
      sink.input({ document: { ...document, locate: (path) => locator.locate(document, path) }, madeBy: chart.folder });
      for (const use of usesIn(document)) use.entries.forEach((entry) => entries.add(entry));
    }
    for (const { field } of mentionsInTemplate(output.text)) {
      for (const key of [field, `${file} ${field}`]) rendered.set(key, (rendered.get(key) ?? 0) + 1);
    }
  }
  for (const { path } of templates) listLeftOut(path, rendered, sink);
  // Default values that reach no template are checked where they stand.
  const input: Sink["input"] = (found) => {
    if (usesIn(found.document).length === 0 || lostUses(found.document, entries).length > 0) sink.input(found);
  };
  for (const file of values) readPlainFile(file, { ...sink, input }, repository);
}

function outputByTemplate({ folder }: Chart, output: string): [string, Source][] {
  const texts = new Map<string, string>();
  const [unnamed = "", ...named] = output.split(/^---\r?\n# Source: [^/\r\n]*\/(.*)\r?\n/m);
  if (unnamed.trim() !== "") texts.set(join(folder, "Chart.yaml"), unnamed);
  for (let index = 0; index < named.length; index += 2) {
    const name = named[index] ?? "";
    const file = join(folder, name.split(/[/\\]/).includes("..") ? "Chart.yaml" : name);
    texts.set(file, `${texts.get(file) ?? ""}---\n${named[index + 1] ?? ""}`);
  }
  return [...texts].map(([file, text]) => [file, new Source(file, text)]);
}

function listLeftOut(path: string, rendered: ReadonlyMap<string, number>, sink: Sink): void {
  const source = sourceIfAny(path);
  const mentions = source ? mentionsInTemplate(source.text) : [];
  for (const field of GATES_AND_POLICY) {
    const written = mentions.filter((mention) => mention.field === field);
    // What a helper makes comes out under the name of the template that calls it.
    const count = rendered.get(basename(path).startsWith("_") ? field : `${path} ${field}`) ?? 0;
    if (!source || count >= written.length) continue;
    const reason = `the chart's default values leave ${count === 0 ? "it" : `some ${field} of this template`} out`;
    for (const { offset } of written) sink.unchecked({ file: path, line: source.locationOf(offset).line, reason });
  }
}
