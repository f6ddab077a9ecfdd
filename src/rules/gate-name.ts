import type { Rule } from "./support/rule.ts";
import { badGateName, gateOfWrongType, readinessGatePath } from "./support/violations.ts";

export const gateName: Rule = {
  id: "gate-name",
  level: "error",
  summary: "A readiness gate whose conditionType is no label key",
  isFormat: true,
  *pod(pod) {
    for (const field of pod.readinessGates.mistyped) yield gateOfWrongType(field, "conditionType");
    for (const gate of pod.readinessGates.items) {
      const violation = badGateName(gate.name, readinessGatePath(pod, gate), "conditionType");
      if (violation) yield violation;
    }
  },
};
