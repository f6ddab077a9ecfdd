import { parseYaml } from "./parse.ts";

interface Node {
  readonly start: number;
  end: number;
  value: unknown;
  readonly children: Node[];
}

/** Finds where the values of a YAML text are written. It parses the text again, so make one only when it is needed. */
export class Locator {
  private readonly documents: unknown[];
  private readonly roots: Node[] = [];
  /** Each list or mapping, by its value. An alias has the value of its anchor, and so leads there. */
  private readonly collections = new Map<unknown, Node>();
  private readonly keys = new Map<Node, Map<string, number>>();

  constructor(private readonly text: string) {
    const open: Node[] = [];
    this.documents = parseYaml(text, {
      allowRepeatedKeys: true,
      listener: (event, { position, result }: { position: number; result: unknown }) => {
        if (event === "open") return void open.push({ start: position, end: position, value: null, children: [] });
        const node = open.pop();
        if (!node) return;
        [node.end, node.value] = [position, result];
        (open.at(-1)?.children ?? this.roots).push(node);
        if (typeof result === "object" && result !== null && !this.collections.has(result))
          this.collections.set(result, node);
      },
    });
  }

  /** The offset of the key or list entry at the path; for a path that is not there, that of its nearest ancestor. */
  find(document: number, path: readonly (string | number)[]): number {
    let value = this.documents[document];
    let offset = this.roots[document]?.start ?? 0;
    for (const step of path) {
      const start = Array.isArray(value) ? this.entry(value, Number(step)) : this.key(value, String(step));
      if (start === undefined) break;
      offset = start;
      value = (value as Record<string | number, unknown>)[step];
    }
    return offset;
  }

  private entry(list: readonly unknown[], index: number): number | undefined {
    const children = this.collections.get(list)?.children ?? [];
    // An empty entry has no node.
    return (children.length === list.length ? children[index] : children.find(({ value }) => value === list[index]))
      ?.start;
  }

  private key(mapping: unknown, key: string): number | undefined {
    const node = this.collections.get(mapping);
    return node && this.keysOf(node).get(key);
  }

  /** A mapping's own keys win over merged ones, and of a repeated key the last wins. */
  private keysOf(node: Node): Map<string, number> {
    let keys = this.keys.get(node);
    if (keys) return keys;
    this.keys.set(node, (keys = new Map<string, number>()));
    for (const [index, { value, start, end }] of node.children.entries()) {
      const colon = /[ \t]*:/y;
      colon.lastIndex = end;
      if (typeof value === "object" || !colon.test(this.text)) continue;
      const key = (value as string | number | boolean).toString();
      if (key !== "<<") keys.set(key, start);
      else for (const source of [node.children[index + 1]?.value].flat()) this.merge(source, keys);
    }
    return keys;
  }

  private merge(source: unknown, into: Map<string, number>): void {
    const node = this.collections.get(source);
    for (const [key, start] of node ? this.keysOf(node) : []) if (!into.has(key)) into.set(key, start);
  }
}
