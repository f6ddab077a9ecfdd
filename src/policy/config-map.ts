import { asObject, lookUp, type JsonObject } from "../kube/json.ts";

export const POLICY_KEY = "policy.yaml";
export const VERSION_LABEL = "app.kubernetes.io/version";

export function policyTextOf(configMap: JsonObject): string | undefined {
  return lookUp(asObject(configMap.data), POLICY_KEY);
}
