import { ApiError, hasStatus } from "../cluster/api-error.ts";
import { Cluster } from "../cluster/client.ts";
import { collectionPath, objectPath } from "../cluster/paths.ts";
import { TARGET_GROUP_GATE } from "../diagnosis/causes/readiness-gate.ts";
import { ClusterSnapshot } from "../diagnosis/snapshot.ts";
import { readMetadata } from "../kube/metadata.ts";
import { readNodeState } from "../kube/node-state.ts";
import { blockingGatesOf, isReady } from "../kube/pod-state.ts";

/** What lies outside a workload and bears on its pods. Each is read only when some pod needs it. */

/** Up to this many are read one by one. With more, one list is cheaper. */
const MOST_SINGLE_READS = 3;

export async function readSurroundings(cluster: Cluster, snapshot: ClusterSnapshot): Promise<void> {
  const unready = snapshot.pods.filter((pod) => !isReady(pod) && pod.phase !== "Succeeded" && pod.phase !== "Failed");
  const nodes = new Set(unready.flatMap(({ node }) => node ?? []));
  const gated = unready.filter((pod) => blockingGatesOf(pod).some(({ gate }) => gate.startsWith(TARGET_GROUP_GATE)));
  const namespaces = new Set(gated.map(({ namespace }) => namespace));
  await Promise.all([
    unlessHidden(snapshot, "nodes", () => readNodes(cluster, nodes, snapshot)),
    unlessHidden(snapshot, "targetgroupbindings", () => readBindings(cluster, namespaces, snapshot)),
  ]);
}

/** These are only evidence, so the answer does without them whatever went wrong. */
export async function unlessHidden(
  snapshot: ClusterSnapshot,
  resource: string,
  read: () => Promise<void>,
): Promise<void> {
  try {
    await read();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    snapshot.hidden.add(resource);
  }
}

async function readNodes(cluster: Cluster, names: ReadonlySet<string>, { nodes }: ClusterSnapshot): Promise<void> {
  if (names.size <= MOST_SINGLE_READS) {
    for (const name of names) nodes.set(name, readNodeState(await cluster.find(objectPath("v1", "nodes", { name }))));
    return;
  }
  for await (const node of cluster.list(collectionPath("v1", "nodes")))
    nodes.set(readMetadata(node).name, readNodeState(node));
  for (const name of names) if (!nodes.has(name)) nodes.set(name, readNodeState(undefined));
}

async function readBindings(
  cluster: Cluster,
  namespaces: ReadonlySet<string>,
  snapshot: ClusterSnapshot,
): Promise<void> {
  if (namespaces.size === 0) return;
  const found = new Map([...namespaces].map((namespace) => [namespace, new Set<string>()]));
  const [only] = namespaces.size === 1 ? namespaces : [];
  try {
    for await (const binding of cluster.list(collectionPath("elbv2.k8s.aws/v1beta1", "targetgroupbindings", only))) {
      const { namespace = "", name } = readMetadata(binding);
      found.get(namespace)?.add(name);
    }
  } catch (error) {
    // The kind is not served at this version, which says nothing about a binding.
    if (hasStatus(error, 404)) return;
    throw error;
  }
  for (const [namespace, names] of found) snapshot.targetGroupBindings.set(namespace, names);
}
