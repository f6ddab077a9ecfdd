import { missedGates } from "../admission/missed.ts";
import { judge } from "../admission/verdict.ts";
import { Cluster, hasStatus } from "../cluster/client.ts";
import { discover } from "../cluster/discovery.ts";
import { collectionPath, objectPath } from "../cluster/paths.ts";
import { asList, asObject, TooLargeError, type JsonObject } from "../kube/json.ts";
import { isKind, readMetadata, type GroupKind } from "../kube/metadata.ts";
import { holdsOn, readPodState } from "../kube/pod-state.ts";
import { describeSetter } from "../policy/describe.ts";
import { InputError } from "../runtime/errors.ts";
import type { Workload } from "../workloads/workload.ts";
import { readClusterPolicy, type ClusterOptions, type ClusterPolicy } from "./cluster-policy.ts";
import { NamespaceBook } from "./manifests/namespaces.ts";
import { OwnerTree } from "./owner-tree.ts";
import { describeObject, type Report } from "./report.ts";
import { Progress, tell } from "./terminal.ts";

export async function checkCluster(options: ClusterOptions): Promise<Report> {
  const cluster = new Cluster(options);
  const { namespace } = options;
  const survey = new Survey(await readClusterPolicy(cluster, options.policy));
  const { forbidden } = survey.cluster;
  const permitted = (what: string, read: Promise<void>): Promise<boolean> =>
    read.then(
      () => true,
      (error: unknown) => {
        if (!hasStatus(error, 403)) throw error;
        forbidden.push(what);
        return false;
      },
    );

  await permitted("namespaces", readNamespaces(cluster, namespace, survey.namespaces));
  const progress = new Progress();
  let isAnyPermitted = false;
  for (const type of await discover(cluster, survey.installed.policy.workloads.kinds)) {
    if (namespace !== undefined && !type.isNamespaced) continue;
    const list = async (): Promise<void> => {
      for await (const { items } of cluster.pages(collectionPath(type.apiVersion, type.resource, namespace))) {
        for (const object of items) survey.visit(type, object);
        progress.update(() => `Checking ${type.resource}; ${survey.report.checked} objects so far`);
      }
    };
    if (await permitted([type.resource, type.group].filter(Boolean).join("."), list())) isAnyPermitted = true;
  }
  progress.clear();
  for (const what of forbidden) tell(`skipped ${what}: forbidden by RBAC`);
  if (!isAnyPermitted)
    throw new InputError(`you may list no workloads${namespace ? "" : " across the cluster. Try -n"}.`);
  return { ...survey.report, findings: survey.owners.report(), cluster: survey.cluster };
}

async function readNamespaces(cluster: Cluster, name: string | undefined, book: NamespaceBook): Promise<void> {
  if (name !== undefined) {
    book.note(await cluster.request(objectPath("v1", "namespaces", { name })));
    return;
  }
  for await (const { items } of cluster.pages(collectionPath("v1", "namespaces"))) {
    for (const item of items) book.note({ apiVersion: "v1", kind: "Namespace", ...item });
  }
}

/** Looks at each object as its page arrives, and keeps only what it has to say. */
class Survey {
  readonly report: Report = { findings: [], faults: [], checked: 0, skipped: 0 };
  readonly cluster: NonNullable<Report["cluster"]> = { missingGates: [], heldPods: [], forbidden: [] };
  readonly namespaces = new NamespaceBook();
  readonly owners = new OwnerTree();

  constructor(readonly installed: ClusterPolicy) {}

  visit(type: GroupKind, object: JsonObject): void {
    try {
      const workload = this.installed.policy.workloads.read(type, object);
      if (workload) this.examine(workload);
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      this.report.faults.push({ file: describeObject({ ...type, ...readMetadata(object) }), message: error.message });
    }
  }

  private examine(workload: Workload): void {
    if (isOver(workload)) {
      this.report.skipped++;
      return this.owners.add(workload, []);
    }
    const { policy, excluded } = this.installed;
    const { name, namespace = "" } = workload.metadata;
    const scope = policy.scope(this.namespaces.get(namespace));
    this.report.checked++;
    this.owners.add(workload, judge(workload, policy, scope));
    if (!isKind(workload.type, "", "Pod")) return;

    for (const gate of excluded.includes(namespace) ? [] : missedGates(workload.object, scope)) {
      this.cluster.missingGates.push({ namespace, name, gate, message: "It gets the gate when it is replaced." });
    }
    for (const hold of holdsOn(readPodState(workload.object))) {
      const since = hold.since === undefined ? undefined : new Date(hold.since).toISOString();
      const message = hold.condition?.message ?? `It is opened by ${describeSetter(hold, policy)}`;
      this.cluster.heldPods.push({ namespace, name, gate: hold.gate, since, message });
    }
  }
}

/** Finished, being deleted, or a past revision that is kept for a rollback. */
function isOver({ type, object, metadata }: Workload): boolean {
  const { phase, conditions } = asObject(object.status);
  if (asObject(object.metadata).deletionTimestamp || phase === "Succeeded" || phase === "Failed") return true;
  if (isKind(type, "apps", "ReplicaSet")) return metadata.owner !== undefined && asObject(object.spec).replicas === 0;
  const isFinal = ({ type: condition, status }: JsonObject): boolean =>
    status === "True" && (condition === "Complete" || condition === "Failed");
  return isKind(type, "batch", "Job") && asList(conditions).map(asObject).some(isFinal);
}
