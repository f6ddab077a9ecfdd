import { openerOf, type GateKind, type Opener } from "../../gates/opener.ts";
import { Vocabulary } from "../../gates/vocabulary.ts";
import { GATE_NAME_KEYS } from "../../kube/gate-fields.ts";
import { labelKeyProblem } from "../../kube/label-key.ts";
import type { Path } from "../../kube/path.ts";
import type { Gate, PodSite } from "../../workloads/pod.ts";

export function readinessGatePath(pod: PodSite, { index }: Gate): Path {
  return [...pod.path, "readinessGates", index, GATE_NAME_KEYS.readinessGates];
}

/** The API server reports a scheduling gate at its entry, not at `.name`. */
export function schedulingGatePath(pod: PodSite, { index }: Gate): Path {
  return [...pod.path, "schedulingGates", index];
}

export interface PlacedGate {
  readonly name: string;
  readonly kind: GateKind;
  readonly path: Path;
}

/** The gates of both kinds. Malformed names are left to the format rules. */
export function* wellFormedGates(pod: PodSite): Iterable<PlacedGate> {
  for (const gate of pod.readinessGates.items) {
    if (!labelKeyProblem(gate.name)) yield { name: gate.name, kind: "readiness", path: readinessGatePath(pod, gate) };
  }
  for (const gate of pod.schedulingGates.items) {
    if (!labelKeyProblem(gate.name)) yield { name: gate.name, kind: "scheduling", path: schedulingGatePath(pod, gate) };
  }
}

/** The same, each with who opens it. */
export function* gatesWithOpeners(pod: PodSite, names: Vocabulary): Iterable<PlacedGate & { readonly opener: Opener }> {
  for (const { name, kind, path } of wellFormedGates(pod))
    yield { name, kind, path, opener: openerOf({ gate: name, kind }, pod.owner, names) };
}
