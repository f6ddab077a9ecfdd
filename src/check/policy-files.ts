import { levelInMode } from "../admission/verdict.ts";
import { asObject } from "../kube/json.ts";
import { groupKindOf } from "../kube/metadata.ts";
import type { Input } from "../manifests/input.ts";
import type { Policy } from "../policy/policy.ts";
import type { ReportedFinding } from "../report/report.ts";
import { policyInvalid } from "../rules/policy-invalid.ts";
import type { Location, Unchecked } from "../text/location.ts";
import { hasPlaceholder } from "../text/placeholder.ts";
import { claimsToBePolicy } from "../workloads/mentions.ts";

export function isPolicyFile({ document: { value, problem, text, isTemplate }, madeBy }: Input): boolean {
  if (isTemplate || madeBy !== undefined) return false;
  return problem ? claimsToBePolicy(text) : groupKindOf(asObject(value)).group === "podgate.dev";
}

/** What the webhook's own loader says of a policy file, as findings of `policy-invalid`. */
export async function checkPolicyFile(
  { document: { source, offset, text } }: Input,
  policy: Policy,
  onUnchecked: (place: Location & Pick<Unchecked, "reason">) => void,
): Promise<ReportedFinding[]> {
  const { rules, mode } = policy.defaultSettings;
  const active = rules.find(({ rule }) => rule === policyInvalid);
  if (!active) return [];
  const { loadPolicy } = await import("../policy/load.ts");
  const loaded = loadPolicy(text);
  return ("problems" in loaded ? loaded.problems : []).flatMap(({ offset: within, path, problem }) => {
    const place = source.locationOf(offset + within);
    if (hasPlaceholder(place.excerpt)) {
      onUnchecked({ ...place, reason: "its value is a placeholder" });
      return [];
    }
    const message = problem.replace(/^./, (letter) => letter.toUpperCase());
    const remedy = "Correct it. The webhook would refuse this policy, and keep its last good one.";
    return {
      rule: policyInvalid.id,
      level: levelInMode(active.level, mode),
      message,
      remedy,
      path,
      kind: "Policy",
      name: "",
      ...place,
    };
  });
}
