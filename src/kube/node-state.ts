import { asList, asObject, type JsonObject } from "./json.ts";
import { readCondition } from "./pod-state.ts";

export type NodeState =
  | { readonly is: "ready" | "gone" }
  | { readonly is: "not-ready"; readonly message: string; readonly since: number | undefined };

/** Undefined is a node that the API server does not have. */
export function readNodeState(node: JsonObject | undefined): NodeState {
  if (!node) return { is: "gone" };
  const ready = asList(asObject(node.status).conditions)
    .map(asObject)
    .map(readCondition)
    .find(({ type }) => type === "Ready");
  if (ready?.status === "True") return { is: "ready" };
  return { is: "not-ready", message: ready?.message ?? "It has never reported its status.", since: ready?.since };
}
