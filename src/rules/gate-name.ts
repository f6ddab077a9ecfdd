import { badName, readinessGatePath, wrongType } from "./faults.ts";
import type { Rule } from "./rule.ts";

export const gateName: Rule = {
  id: "gate-name",
  level: "error",
  summary: "A readiness gate whose conditionType is no label key",
  isFormat: true,
  *pod(pod) {
    for (const field of pod.readinessGates.mistyped) yield wrongType(field);
    for (const gate of pod.readinessGates.items) {
      const fault = badName(gate.name, readinessGatePath(pod, gate));
      if (fault) yield fault;
    }
  },
};
