import { basename, isAbsolute, relative, resolve } from "node:path";
import { groupBy } from "../../../base/group-by.ts";
import { JOB_MENTION, mentionsInTemplate } from "../../../core/workloads/mentions.ts";
import { textOfRegularFile } from "../../process/text-file.ts";
import type { InputFile } from "../files.ts";
import type { Sink } from "../input.ts";
import { Source, sourceIfAny } from "../source.ts";
import { textOfArchive } from "./chart-tree.ts";
import { hasUnmarkableJob, marksIn, markOf } from "./job-marks.ts";
import { hasOnlyDefinitions, callsIn, mayCallJobHelper, valuesGuarding } from "./template-text.ts";

/** What is known of the chart that a template belongs to. */
export interface TemplateSetting {
  /** The real path. */
  readonly folder: string;
  /** For what no failure explains. */
  readonly usualReason: string;
  readonly jobHelpers: ReadonlySet<string>;
  /** Completes the usual reason with those of the values that are off. */
  readonly howToTurnOn: (values: readonly string[]) => string;
}

const HELPER_CALL = "Jobs of a helper";

/**
 * Which of the templates' Jobs, gates and policies came out of Helm, in any rendering of any chart. A chart that is
 * another's dependency may be checked only there.
 */
export class Coverage {
  private readonly rendered = new Map<string, number>();
  private readonly marks = new Set<string>();
  private readonly listed = new Set<string>();
  private readonly reasons = new Map<string, string>();

  /** One rendering. Each template or archive is given by its real path, and so is each chart's folder, for the helpers in it. */
  noteRendering(
    outputs: readonly (readonly [string, string])[],
    folders: readonly string[],
    helpers: () => ReadonlyMap<string, string>,
  ): void {
    let ofNoHelper = 0;
    let known: ReadonlyMap<string, string> | undefined;
    for (const [real, text] of outputs) {
      const count = this.noteOutput(real, text);
      if (count <= 0) continue;
      const template = real.endsWith(".tgz") ? "" : textOfRegularFile(real);
      if (hasUnmarkableJob(template) || !mayCallJobHelper(template, (known ??= helpers()))) ofNoHelper += count;
    }
    const whole = outputs.map(([, text]) => text).join("\n");
    for (const folder of folders) this.noteOutput(folder, whole, ofNoHelper);
  }

  /** Gives the number of its Jobs that have no mark. */
  private noteOutput(real: string, text: string, otherJobs = 0): number {
    const marks = marksIn(text);
    for (const mark of marks) this.marks.add(mark);
    const note = (field: string, count: number): void =>
      void this.rendered.set(`${field} ${real}`, Math.max(this.rendered.get(`${field} ${real}`) ?? 0, count));
    const byField = groupBy(mentionsInTemplate(text), (mention) => mention.field);
    // A chart that reads its own output as YAML drops the marks, and such Jobs can only be counted.
    const unmarkedJobs = (byField.get(JOB_MENTION)?.length ?? 0) - marks.length;
    for (const [field, { length }] of byField) {
      note(field, field === JOB_MENTION ? unmarkedJobs - otherJobs : length);
      if (field === JOB_MENTION) note(HELPER_CALL, length);
    }
    return unmarkedJobs;
  }

  noteFailure(real: string, reason: string): void {
    if (!this.reasons.has(real)) this.reasons.set(real, reason);
  }

  listLeftOut({ path, real }: Pick<InputFile, "path" | "real">, setting: TemplateSetting, sink: Sink): void {
    if (this.listed.has(real)) return;
    this.listed.add(real);
    const [isPacked, isHelper] = [path.endsWith(".tgz"), basename(path).startsWith("_")];
    const source = isPacked ? new Source(path, textOfArchive(real)) : sourceIfAny(path);
    if (!source || (!isPacked && hasOnlyDefinitions(source.text))) return;
    const calls = isPacked || isHelper ? [] : callsIn(source.text).filter(({ name }) => setting.jobHelpers.has(name));
    const unmarked = [
      ...mentionsInTemplate(source.text).filter(({ offset }) => !this.marks.has(markOf(real, offset))),
      ...calls.map(({ offset }) => ({ field: HELPER_CALL, offset })),
    ];
    for (const [field, written] of groupBy(unmarked, (mention) => mention.field)) {
      // What a helper makes comes out under the name of the template that calls it.
      const count = this.rendered.get(`${field} ${isHelper ? setting.folder : real}`) ?? 0;
      if (count >= written.length) continue;
      const some = `only some ${field === JOB_MENTION || field === HELPER_CALL ? "Jobs" : field} of this ${isPacked ? "chart" : "template"} are rendered`;
      const guards = isPacked
        ? []
        : valuesGuarding(
            source.text,
            written.map(({ offset }) => offset),
          );
      for (const [index, { offset }] of written.entries()) {
        const reason =
          this.reasons.get(real) ??
          (count === 0 ? setting.usualReason : some) + setting.howToTurnOn(guards[index] ?? []);
        const line = isPacked ? 1 : source.locationOf(offset).line;
        sink.unchecked({ file: withoutLinks(path, real), line, reason }, isPacked ? offset : undefined);
      }
    }
  }
}

/** Several charts can link to one template, and it is edited where it lies. */
function withoutLinks(path: string, real: string): string {
  if (resolve(path) === real) return path;
  return isAbsolute(path) ? real : relative(".", real);
}
