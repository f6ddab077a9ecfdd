import { hasStatus } from "../cluster/api-error.ts";
import { Cluster } from "../cluster/client.ts";
import { readClusterPolicy, type ClusterOptions } from "../cluster/command-policy.ts";
import { collectionPath, objectPath } from "../cluster/paths.ts";
import { DIAGNOSED_KINDS } from "../diagnosis/kinds/registry.ts";
import { ClusterSnapshot, type UnreadableResource } from "../diagnosis/snapshot.ts";
import type { ExplainTarget } from "../explain/explanation.ts";
import { asObject, lookUp, type JsonObject } from "../kube/json.ts";
import { readMetadata } from "../kube/metadata.ts";
import { NamespaceIndex } from "../kube/namespace-index.ts";
import { readPodState } from "../kube/pod-state.ts";
import { PODS, type Resource } from "../kube/resource-names.ts";
import { printNotice } from "../runtime/terminal.ts";
import { InputError } from "../util/input-error.ts";

/** The object, with the children, pods and Events that its diagnosis rests on. */
export async function readLiveTarget(type: Resource, name: string, options: ClusterOptions): Promise<ExplainTarget> {
  const cluster = new Cluster(options, "command");
  const namespace = options.namespace ?? cluster.namespace;
  const object = await cluster.find(objectPath(type.apiVersion, type.resource, { namespace, name }));
  const { policy, excluded, outOfScope } = await readClusterPolicy(cluster, options.policy);
  const workload = object && policy.workloads.read(type, object);
  if (!workload)
    throw new InputError(
      `there is no ${type.kind.toLowerCase()} ${name} in the namespace ${namespace}. Check the name, or give -n.`,
    );

  const namespaces = new NamespaceIndex();
  try {
    namespaces.note(await cluster.request(objectPath("v1", "namespaces", { name: namespace })));
  } catch (error) {
    if (!hasStatus(error, 403)) throw error;
    printNotice("RBAC does not let you read the namespace, so its labels are not used");
  }
  const setting = {
    policy,
    namespace: namespaces.get(namespace),
    namespaceAnnotations: namespaces.annotationsOf(namespace),
    isExcluded: excluded.includes(namespace),
    outOfScope,
  };

  const snapshot = new ClusterSnapshot(policy, Date.now());
  const family = new Set([workload.metadata.uid]);
  const gather = async (
    apiVersion: string,
    what: UnreadableResource,
    query: Record<string, string>,
    take: (item: JsonObject) => void,
  ): Promise<void> => {
    try {
      for await (const item of cluster.list(collectionPath(apiVersion, what, namespace), query)) take(item);
    } catch (error) {
      // Events are only evidence, so the answer does without them whatever went wrong.
      if (!hasStatus(error, 403) && (what !== "events" || !(error instanceof InputError))) throw error;
      snapshot.hidden.add(what);
    }
  };
  const isChild = (item: JsonObject): boolean => {
    const { uid, owner } = readMetadata(item);
    if (!owner || !family.has(owner.uid)) return false;
    family.add(uid);
    return true;
  };
  const selected = selectorOf(workload.object);
  const between = DIAGNOSED_KINDS.find((kind) => kind.type === type)?.childType;
  if (between) {
    const hidden = between.resource as UnreadableResource;
    await gather(between.apiVersion, hidden, selected, (item) => {
      const child = isChild(item) ? policy.workloads.read(between, item) : undefined;
      if (child) snapshot.add(child);
    });
  }
  if (type !== PODS)
    await gather("v1", "pods", selected, (item) => isChild(item) && snapshot.addPod(readPodState(item)));
  const ofPod: Record<string, string> =
    type === PODS ? { fieldSelector: `involvedObject.uid=${workload.metadata.uid}` } : {};
  await gather(
    "v1",
    "events",
    ofPod,
    (event) => family.has(lookUp(asObject(event.involvedObject), "uid") ?? "-") && snapshot.addEvent(event),
  );
  return {
    workload,
    setting,
    live: { snapshot, subject: type === PODS ? readPodState(workload.object) : snapshot.add(workload) },
  };
}

/** It only narrows the list. Ownership decides. */
function selectorOf({ spec }: JsonObject): Record<string, string> {
  const labels = Object.entries(asObject(asObject(asObject(spec).selector).matchLabels));
  return labels.length === 0
    ? {}
    : { labelSelector: labels.map(([key, value]) => `${key}=${String(value)}`).join(",") };
}
