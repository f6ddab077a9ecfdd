import { dirname, resolve, sep } from "node:path";
import type { JsonObject } from "../kube/json.ts";
import { groupKindOf, readMetadata } from "../kube/metadata.ts";
import type { Sibling, Siblings } from "../workloads/install-order.ts";

const NEEDED_KINDS = ["ConfigMap", "Secret", "ServiceAccount"];

interface Origin {
  readonly file: string;
  readonly madeBy?: string | undefined;
}

interface InventoryEntry extends Sibling {
  readonly namespace: string | undefined;
  readonly folder: string;
}

/** What a chart or a kustomization makes is installed by itself, so it gets a folder that no file is in. */
function folderOf({ file, madeBy }: Origin): string {
  return madeBy === undefined ? dirname(resolve(file)) + sep : `\0${madeBy}\0`;
}

/** The objects that a hook may need. Two files count as installed together when one's folder holds the other. */
export class Inventory {
  private readonly entries = new Map<string, InventoryEntry[]>();

  note(object: JsonObject, origin: Origin): void {
    const { group, kind } = groupKindOf(object);
    if (group !== "" || !NEEDED_KINDS.includes(kind)) return;
    const { name, namespace, annotations } = readMetadata(object);
    const named = this.entries.get(`${kind}/${name}`) ?? [];
    named.push({ name, namespace, annotations, folder: folderOf(origin) });
    this.entries.set(`${kind}/${name}`, named);
  }

  siblingsOf(origin: Origin, namespace: string | undefined): Siblings {
    const isSibling = (entry: InventoryEntry, folder: string): boolean =>
      (namespace === undefined || (entry.namespace ?? namespace) === namespace) &&
      (entry.folder.startsWith(folder) || folder.startsWith(entry.folder));
    return (kind, name) => {
      const folder = folderOf(origin);
      return this.entries.get(`${kind}/${name}`)?.filter((entry) => isSibling(entry, folder)) ?? [];
    };
  }
}
