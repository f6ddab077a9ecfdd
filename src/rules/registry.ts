import { conditionName } from "./condition-name.ts";
import { conditionStatus } from "./condition-status.ts";
import { failurePolicyInvalid } from "./failure-policy-invalid.ts";
import { failurePolicyRequired } from "./failure-policy-required.ts";
import { gateName } from "./gate-name.ts";
import { gateNeverTrue } from "./gate-never-true.ts";
import { gatePrefix } from "./gate-prefix.ts";
import { gateRedundant } from "./gate-redundant.ts";
import type { Rule } from "./rule.ts";
import { schedulingGateInvalid } from "./scheduling-gate-invalid.ts";

/** In the order that findings are reported. */
export const RULES: readonly Rule[] = [
  gateName,
  conditionName,
  schedulingGateInvalid,
  failurePolicyInvalid,
  gateNeverTrue,
  conditionStatus,
  gateRedundant,
  gatePrefix,
  failurePolicyRequired,
];
