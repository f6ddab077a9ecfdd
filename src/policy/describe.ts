import { describeOpener, openerOf, type NamedGate } from "../gates/opener.ts";
import type { GroupKind } from "../kube/metadata.ts";
import type { ClosedGate } from "../kube/pod-state.ts";
import { formatDuration } from "../text/duration.ts";
import type { Setter } from "./entries.ts";
import type { Policy } from "./policy.ts";

/** What a gate waits for. It completes "Waiting for ...", and goes on pods, so it leaves out a URL's secrets. */
export function awaitedBy(setter: Setter, kind: ClosedGate["kind"]): string {
  switch (setter.by) {
    case "delay":
      return `${formatDuration(setter.delay)} after ${kind === "readiness" ? "the containers are ready" : "the pod's creation"}`;
    case "http": {
      const { target } = setter;
      return `a 2xx from ${"url" in target ? new URL(target.url).origin : `the pod's port ${target.port}`}`;
    }
    case "group":
      return "all the pods of its group to exist";
    case "manual":
      return "someone to run podgate gate open";
    case "external":
      return "another controller";
  }
}

/** Who should open the gate. */
export function describeSetter(named: NamedGate, owner: GroupKind | undefined, policy: Policy): string {
  const { gate, kind } = named;
  const setter = policy.gate(kind, gate)?.setter;
  if (setter && setter.by !== "external") return `podgate's controller, which waits for ${awaitedBy(setter, kind)}`;
  return describeOpener(openerOf(named, owner, policy.names), kind);
}
