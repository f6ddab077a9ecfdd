import type { Document } from "../manifests/documents.ts";
import { isEditable, type Rewrite } from "../manifests/rewrites.ts";
import type { Source } from "../manifests/source.ts";
import type { Replacement } from "../report/report.ts";
import { difference, spliced, type Splice } from "../text/splice.ts";
import type { Extent } from "../workloads/workload.ts";
import { examine, type Found, type Surroundings } from "./document.ts";
import { keyOf, mend, type Mended } from "./try-fixes.ts";

interface FileFixes {
  readonly source: Source;
  readonly isEditable: boolean;
  /** By the offset of the document. */
  readonly documents: Map<number, Mended & Splice>;
}

/** What --fix would do to each file. */
export class Fixes {
  private readonly files = new Map<string, FileFixes>();

  /** Undefined when the finding cannot be mended. */
  offer(finding: Found, document: Document, extent: Extent | undefined, around: Surroundings): Replacement | undefined {
    const { source, text, offset } = document;
    const file = this.files.get(source.file) ?? {
      source,
      isEditable: isEditable(source),
      documents: new Map<number, Mended & Splice>(),
    };
    this.files.set(source.file, file);
    if (!file.isEditable) return undefined;
    let mended = file.documents.get(offset);
    if (!mended) {
      const judge = (draft: string, value: unknown): Found[] =>
        examine({ text: draft, value, locate: () => source }, extent, around).findings;
      mended = {
        ...mend({ text, findings: judge(text, document.value) }, judge),
        start: offset,
        end: offset + text.length,
      };
      file.documents.set(offset, mended);
    }
    const alone = mended.each.get(keyOf(finding));
    if (alone === undefined) return undefined;
    const change = difference(text, alone);
    return {
      from: source.locationOf(offset + change.start),
      to: source.locationOf(offset + change.end),
      text: change.text,
    };
  }

  get rewrites(): Rewrite[] {
    return [...this.files.values()]
      .map(({ source, documents }) => ({ source, text: spliced(source.text, [...documents.values()]) }))
      .filter(({ source, text }) => text !== source.text);
  }
}
