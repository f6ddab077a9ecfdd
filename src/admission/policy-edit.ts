import { asList, asObject, lookUp, type JsonObject } from "../kube/json.ts";
import { readMetadata } from "../kube/metadata.ts";
import { liveEditorOf, POLICY_KEY, policyTextOf, VERSION_LABEL } from "../policy/config-map.ts";
import {
  findOutOfScope,
  readInstalledScope,
  SCOPE_ANNOTATION,
  type InstalledScope,
} from "../policy/installed-scope.ts";
import { loadPolicy } from "../policy/load.ts";
import type { Policy } from "../policy/policy.ts";
import { quote } from "../text/quote.ts";
import { failOpen, type Decision } from "./admit.ts";
import type { AdmissionRequest } from "./review.ts";
import { asWarning, denialOf } from "./wording.ts";

/** Refuses a bad edit of podgate's own ConfigMap, and warns of one that may surprise its author. */
export function admitPolicyEdit(request: AdmissionRequest, version: string, scope?: InstalledScope): Decision {
  return failOpen(request, () => {
    const { uid, object, oldObject } = request;
    const allowed = (warnings: readonly string[] = []): Decision =>
      warnings.length === 0
        ? { outcome: "allowed", response: { uid, allowed: true } }
        : { outcome: "warned", response: { uid, allowed: true, warnings: warnings.map(asWarning) } };
    if (!object || request.kind.kind !== "ConfigMap") return allowed();
    const text = policyTextOf(object);
    if (oldObject && policyTextOf(oldObject) === text) return allowed();

    const { name, labels, annotations } = readMetadata(object);
    const warnings = oldObject ? overwriteWarnings(object, oldObject) : [];
    // Another version may know other keys, and refusing them would block the upgrade that brings it.
    if ((lookUp(labels, VERSION_LABEL) ?? version) !== version) return allowed(warnings);

    const loaded = loadPolicy(text ?? "");
    if ("policy" in loaded) {
      // An upgrade brings the scope that goes with its policy.
      const brought = readInstalledScope(lookUp(annotations, SCOPE_ANNOTATION));
      const isByHelm = liveEditorOf(object) === undefined && asList(asObject(object.metadata).managedFields).length > 0;
      const beyond = findOutOfScope(loaded.policy, isByHelm ? brought : scope)?.warning;
      return allowed([
        ...warnings,
        ...(beyond ? [`podgate: ${beyond}`] : []),
        ...jobDefaultWarnings(loaded.policy, oldObject),
      ]);
    }
    const errors = loaded.problems.map(({ line, message }) => ({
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

/** Helm 3 overwrites an edit without a word, and a rollback renders no template that could say so. */
function overwriteWarnings(next: JsonObject, previous: JsonObject): string[] {
  const editor = liveEditorOf(previous);
  if (editor === undefined || liveEditorOf(next) !== undefined || policyTextOf(next) === undefined) return [];
  const kept = `An upgrade keeps it in the ConfigMap ${readMetadata(next).name}-replaced; a rollback does not.`;
  return [`podgate: this replaces a live edit of the policy, made by ${quote(editor)}. ${kept}`];
}

function jobDefaultWarnings({ jobDefaults }: Policy, previous: JsonObject | null | undefined): string[] {
  if (jobDefaults.length === 0) return [];
  const before = loadPolicy(policyTextOf(previous ?? {}) ?? "");
  if ("policy" in before && before.policy.jobDefaults.length >= jobDefaults.length) return [];
  const risk =
    "under a failure policy, a drained pod that exits 0 on SIGTERM always completes its Job, with its work unfinished";
  return [`podgate: jobDefaults: ${risk}. Make such programs exit 143; see docs/jobs.md.`];
}
