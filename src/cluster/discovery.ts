import { asList, asObject, asString } from "../kube/json.ts";
import type { GroupKind } from "../kube/metadata.ts";
import type { Cluster } from "./client.ts";

export interface Served extends GroupKind {
  readonly apiVersion: string;
  readonly resource: string;
  readonly isNamespaced: boolean;
}

/** Those of the kinds that the cluster serves, each at its preferred version. `onError` hears of a group that is down. */
export async function discover(
  cluster: Cluster,
  kinds: readonly GroupKind[],
  onError: (group: GroupKind["group"], error: unknown) => void,
): Promise<Served[]> {
  const groups = asList((await cluster.request("/apis")).groups).map(asObject);
  const versions = groups.flatMap(({ name, preferredVersion, versions: all }) =>
    [preferredVersion, ...asList(all)].map(
      (version) => [asString(asObject(version).groupVersion) ?? "", asString(name) ?? ""] as const,
    ),
  );
  const served = new Map<string, Served>();
  for (const [apiVersion, group] of new Map([["v1", ""], ...versions])) {
    const wanted = kinds.filter((type) => type.group === group).map(({ kind }) => kind);
    if (wanted.length === 0) continue;
    const { resources } = await cluster.request(`${group ? "/apis" : "/api"}/${apiVersion}`).catch((error: unknown) => {
      onError(group, error);
      return { resources: [] };
    });
    for (const { name, kind: listed, namespaced } of asList(resources).map(asObject)) {
      const [resource = "/", kind = ""] = [asString(name), asString(listed)];
      if (resource.includes("/") || !wanted.includes(kind) || served.has(`${group}/${kind}`)) continue;
      served.set(`${group}/${kind}`, { group, kind, apiVersion, resource, isNamespaced: namespaced === true });
    }
  }
  return [...served.values()];
}
