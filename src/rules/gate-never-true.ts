import { BUILT_IN_CONDITIONS } from "../kube/conditions.ts";
import { readinessGatePath } from "./support/gates.ts";
import type { Rule } from "./support/rule.ts";

export const gateNeverTrue: Rule = {
  id: "gate-never-true",
  level: "error",
  summary: "A gate on a built-in condition that keeps the pod from ever being Ready",
  *pod(pod) {
    for (const gate of pod.readinessGates.items) {
      const timing = BUILT_IN_CONDITIONS.get(gate.name);
      if (timing === undefined || timing === "before") continue;
      const reason =
        timing === "after"
          ? "the kubelet computes Ready before it sets that condition"
          : "a healthy pod does not have that condition";
      yield {
        path: readinessGatePath(pod, gate),
        message: `A pod gated on ${gate.name} never becomes Ready: ${reason}.`,
        remedy: "Remove the gate.",
      };
    }
  },
};
