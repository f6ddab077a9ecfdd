import { lookUp } from "../kube/json.ts";
import { readMetadata } from "../kube/metadata.ts";
import { POLICY_KEY, policyTextOf, VERSION_LABEL } from "../policy/config-map.ts";
import { loadPolicy } from "../policy/load.ts";
import { failOpen, type Decision } from "./admit.ts";
import type { AdmissionRequest } from "./review.ts";
import { denialOf } from "./wording.ts";

/** Refuses a bad edit of podgate's own ConfigMap. */
export function admitPolicyEdit(request: AdmissionRequest, version: string): Decision {
  return failOpen(request, () => {
    const { uid, object, oldObject } = request;
    const allowed: Decision = { outcome: "allowed", response: { uid, allowed: true } };
    if (!object || request.kind.kind !== "ConfigMap") return allowed;

    const { name, labels } = readMetadata(object);
    // Another version may know other keys, and refusing them would block the upgrade that brings it.
    if ((lookUp(labels, VERSION_LABEL) ?? version) !== version) return allowed;
    const text = policyTextOf(object);
    if (oldObject && policyTextOf(oldObject) === text) return allowed;

    const loaded = loadPolicy(text ?? "");
    if ("policy" in loaded) return allowed;
    const errors = loaded.faults.map(({ line, message }) => ({
      rule: "policy",
      path: ["data", POLICY_KEY],
      message: `line ${line}:`,
      remedy: message,
    }));
    return {
      outcome: "denied",
      response: { uid, allowed: false, status: denialOf(errors, { group: "", kind: "ConfigMap" }, name) },
    };
  });
}
