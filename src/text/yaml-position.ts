import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Document,
  type LineCounter,
  type Pair,
  type YAMLMap,
} from "yaml";

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Finds where the values of one YAML document are written. */
export class Locator {
  private readonly pairs = new Map<YAMLMap, Map<string, Pair>>();
  private readonly targets = new Map<unknown, unknown>();

  constructor(
    private readonly document: Document,
    private readonly lines: LineCounter,
  ) {}

  /** The key or list entry at the path; for a path that is not there, its nearest ancestor. */
  find(path: readonly (string | number)[]): Position {
    let node: unknown = this.document.contents;
    let offset = startOf(node) ?? 0;
    for (const step of path) {
      const parent = this.resolve(node);
      const pair = isMap(parent) ? this.pairsOf(parent).get(String(step)) : undefined;
      node = isSeq(parent) && typeof step === "number" ? parent.items[step] : pair?.value;
      const start = startOf(pair ? pair.key : node);
      if (start === undefined) break;
      offset = start;
    }
    const { line, col } = this.lines.linePos(offset);
    return { line, column: col };
  }

  private resolve(node: unknown): unknown {
    if (!isAlias(node)) return node;
    if (!this.targets.has(node)) this.targets.set(node, node.resolve(this.document));
    return this.targets.get(node);
  }

  /** A mapping's own keys win over merged ones, and of a repeated key the last wins. */
  private pairsOf(map: YAMLMap): Map<string, Pair> {
    let pairs = this.pairs.get(map);
    if (pairs) return pairs;
    this.pairs.set(map, (pairs = new Map<string, Pair>()));
    for (const pair of map.items) {
      const key = isScalar(pair.key) ? (pair.key.source ?? String(pair.key.value)) : undefined;
      if (key === "<<") this.merge(pair.value, pairs);
      else if (key !== undefined) pairs.set(key, pair);
    }
    return pairs;
  }

  private merge(value: unknown, into: Map<string, Pair>): void {
    const source = this.resolve(value);
    for (const item of isSeq(source) ? source.items : [source]) {
      const map = this.resolve(item);
      if (isMap(map)) for (const [key, pair] of this.pairsOf(map)) if (!into.has(key)) into.set(key, pair);
    }
  }
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
