import type { JsonObject } from "./json.ts";

/** Immutable: when a namespace's labels change it gets a new object, so results can be cached by identity. */
export interface Namespace {
  readonly name: string;
  readonly labels: JsonObject;
}

/** The API server gives every namespace its name as a label. */
export function namespaceOf(name: string, labels: JsonObject = {}): Namespace {
  return { name, labels: { ...labels, "kubernetes.io/metadata.name": name } };
}
