import { judge } from "../admission/verdict.ts";
import { asObject, TooLargeError } from "../kube/json.ts";
import { groupKindOf, readMetadata, type ObjectRef } from "../kube/metadata.ts";
import type { Path } from "../kube/path.ts";
import { documentsIn, hidesFields, itemsIn, type Document, type Item } from "../manifests/documents.ts";
import { Source } from "../manifests/source.ts";
import type { Policy, Scope } from "../policy/policy.ts";
import { RULES } from "../rules/registry.ts";
import type { Finding } from "../rules/support/run.ts";
import type { InputFault, Place } from "../text/location.ts";
import type { Siblings } from "../workloads/install-order.ts";
import { kindSlipIn } from "../workloads/kind-typos.ts";
import { couldHoldFinding, mentionsIn } from "../workloads/mentions.ts";
import { blanksIn } from "../workloads/placeholders.ts";
import { search, type Haul } from "../workloads/search.ts";
import type { Placed } from "../workloads/shapes.ts";
import type { Extent } from "../workloads/workload.ts";
import { rebased } from "../yaml/edit.ts";

const MOST_NESTING = 3;

/** What a document is judged by. */
export interface Surroundings {
  readonly policy: Policy;
  /** Its file was named on the command line. */
  readonly isNamed: boolean;
  readonly scopeOf: (namespace: string | undefined) => Scope;
  readonly siblingsOf: (namespace: string | undefined) => Siblings;
}

/** Its path, and those of its fix, start at the document. */
export interface Found extends Finding {
  readonly object: ObjectRef;
  /** The path from the object. */
  readonly within: Path;
  readonly place: () => Place;
}

export interface Examined {
  readonly findings: Found[];
  readonly unchecked: (Place & { readonly reason: string })[];
  readonly faults: InputFault[];
  checked: number;
  skipped: number;
}

type Readable = Pick<Document, "text" | "value" | "locate">;

/** Judges each pod spec and Job spec in a document, and lists the gates and policies that it cannot judge. */
export function examine(document: Readable, extent: Extent | undefined, around: Surroundings, depth = 0): Examined {
  const examined: Examined = { findings: [], unchecked: [], faults: [], checked: 0, skipped: 0 };
  const matters = couldHoldFinding(document.text);
  for (const item of itemsIn(document.value)) {
    const locate = (path: Path): Place => document.locate([...item.at, ...path]);
    try {
      const own = item.object && around.policy.workloads.read(groupKindOf(item.object), item.object, extent);
      const slip =
        item.object &&
        !own &&
        depth === 0 &&
        (matters || around.isNamed) &&
        kindSlipIn(item.object, around.policy.workloads);
      if (slip) {
        examined.faults.push({
          ...locate([slip.field]),
          message: `Kubernetes knows no such kind. Write ${slip.meant}.`,
        });
        continue;
      }
      const haul = matters ? search(item.value, around.policy.workloads, extent ?? "embedded", own) : NOTHING;
      const workloads = own ? [{ workload: own, pathOf: (path: Path) => path }, ...haul.workloads] : haul.workloads;
      const examiner = new Examiner(item, locate, around, examined);
      for (const placed of workloads) examiner.judge(placed);
      for (const { path, reason } of haul.gaps) examined.unchecked.push({ ...locate(path), reason });
      const nested = haul.texts.reduce((sum, text) => sum + examiner.readNested(text, depth), 0);
      if (workloads.length + nested > 0) examined.checked++;
      else examined.skipped++;
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      examined.faults.push({ ...locate([]), message: error.message });
    }
  }
  return examined;
}

const NOTHING: Haul = { workloads: [], texts: [], gaps: [] };

/** Works on one object of a document. */
class Examiner {
  private readonly object: ObjectRef;

  constructor(
    private readonly item: Item,
    private readonly locate: (path: Path) => Place,
    private readonly around: Surroundings,
    private readonly examined: Examined,
  ) {
    const { name, namespace } = readMetadata(asObject(item.object));
    this.object = { kind: item.object ? groupKindOf(item.object).kind : "Document", name, namespace };
  }

  judge({ workload, pathOf }: Placed): void {
    const { policy, scopeOf, siblingsOf } = this.around;
    const namespace = workload.metadata.namespace ?? this.object.namespace;
    const blanks = blanksIn(workload);
    for (const { path } of blanks)
      this.examined.unchecked.push({ ...this.locate(pathOf(path)), reason: "a placeholder stands for its value" });
    const spoilt = new Set(blanks.flatMap(({ spoils }) => spoils.map(String)));
    const isPolicyBlank = blanks.some(({ path }) => path.includes("podFailurePolicy"));
    const fromTop = (path: Path): Path => [...this.item.at, ...pathOf(path)];
    for (const finding of judge(workload, policy, scopeOf(namespace), siblingsOf(namespace))) {
      if (spoilt.has(String(finding.path)) || (isPolicyBlank && RESTS_ON_WHOLE.has(finding.rule))) continue;
      const within = pathOf(finding.path);
      const fix = blanks.length > 0 ? undefined : finding.fix?.map((edit) => rebased(edit, fromTop));
      this.examined.findings.push({
        ...finding,
        path: fromTop(finding.path),
        fix,
        object: this.object,
        within,
        place: () => this.locate(within),
      });
    }
  }

  /** Returns the number of objects that were judged in the string. */
  readNested({ path, text, extent }: Haul["texts"][number], depth: number): number {
    const source = new Source("", text);
    const outside = (inner: Place): Place => placeInBlock(this.locate(path), inner);
    let checked = 0;
    for (const document of documentsIn(source)) {
      if (typeof document.value !== "object" || depth >= MOST_NESTING) {
        for (const { offset } of mentionsIn(document.text)) {
          const place = outside(source.locationOf(document.offset + offset));
          this.examined.unchecked.push({ ...place, reason: "it is in a string that is no manifest" });
        }
        continue;
      }
      const inner = examine(document, hidesFields(document) ? "patch" : extent, this.around, depth + 1);
      for (const found of inner.findings) {
        const within = [...path, ...found.path];
        this.examined.findings.push({
          ...found,
          fix: undefined,
          path: [...this.item.at, ...within],
          within,
          object: this.object,
          place: () => outside(found.place()),
        });
      }
      for (const gap of inner.unchecked) this.examined.unchecked.push({ ...outside(gap), reason: gap.reason });
      for (const fault of inner.faults) this.examined.unchecked.push({ ...outside(fault), reason: fault.message });
      checked += inner.checked;
    }
    return checked;
  }
}

const RESTS_ON_WHOLE = new Set(RULES.filter(({ needsWhole }) => needsWhole).map(({ id }) => id));

/** The lines of a literal block follow its key one for one. Any other string is placed at its key. */
function placeInBlock(key: Place, inner: Place): Place {
  if (key.line === undefined || inner.line === undefined || !/\|[-+\d]*$/.test(key.excerpt ?? "")) return key;
  return {
    file: key.file,
    line: key.line + inner.line,
    ...(inner.excerpt !== undefined && { excerpt: inner.excerpt }),
  };
}
