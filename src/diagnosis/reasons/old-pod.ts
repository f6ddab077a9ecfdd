import type { JsonObject } from "../../kube/json.ts";
import type { ObservedPod } from "../../kube/pod-details.ts";
import { compileSelector, type LabelSelector } from "../../kube/selector.ts";
import { countOf, replicasOf } from "../../kube/workload-state.ts";
import { patchSpec, UPDATE_MANIFEST } from "../commands.ts";
import { kindOf } from "../kinds/registry.ts";
import type { Diagnosis } from "../pod.ts";
import { ClusterSnapshot, type ObservedWorkload } from "../snapshot.ts";

/** Gives an entry the reason `old-pod` when the workload's own old pod has what the new one needs. */
export function withOldPodReason(
  entry: Diagnosis,
  pod: ObservedPod | undefined,
  { workload, old }: { workload: ObservedWorkload; old: readonly ObservedPod[] },
  snapshot: ClusterSnapshot,
): Diagnosis {
  const running = old.filter(({ isEnding, node }) => !isEnding && node !== undefined);
  if (running.length === 0 || (pod && old.includes(pod))) return entry;
  const contested = pod ? contestedBy(entry, pod, running) : contestedQuota(entry, workload, running, snapshot);
  const change = contested && kindOf(workload).stopOldPodsFirst?.(workload, contested === "volume");
  if (!change) return entry;
  const explained = {
    ...entry,
    summary: SUMMARIES[contested],
    evidence: `${entry.evidence.replace(/\.$/, "")}. ${change.why}`,
    reason: "old-pod",
    wait: undefined,
  } as const;
  // New pods that share the volume may land on different nodes, and only one of those can have it.
  if (contested === "volume" && replicasOf(workload) > 1)
    return {
      ...explained,
      remedy:
        "Several replicas cannot rely on one such volume. Give each its own with a StatefulSet, or use a ReadWriteMany volume.",
    };
  const remedy = `Let ${contested === "volume" ? "the old pods" : "one old pod"} stop first. ${change.cost}`;
  const commands = [patchSpec(snapshot.options, workload, change.spec)];
  if (contested !== "quota") return { ...explained, remedy: `${remedy} ${UPDATE_MANIFEST}`, commands };
  // After many refusals, the ReplicaSet may not try again for a quarter of an hour.
  const raise = "Raise the quota by what one pod needs, which costs no downtime.";
  if (running.length === 1)
    return {
      ...explained,
      remedy: `${raise} Stopping the old pod first could leave no pod for many minutes, until Kubernetes tries again.`,
    };
  return {
    ...explained,
    remedy: `${raise} If you cannot: ${remedy} Kubernetes may take several minutes to try again. ${UPDATE_MANIFEST}`,
    commands,
  };
}

const SUMMARIES = {
  volume: "The new pod cannot get a volume that an old pod still uses.",
  node: "The new pod cannot be scheduled while the old ones run.",
  quota: "The quota has no room for a new pod while the old ones run.",
};

function contestedBy(
  { cause, evidence }: Diagnosis,
  { details, node, labels }: ObservedPod,
  old: readonly ObservedPod[],
): "volume" | "node" | undefined {
  if (!details) return undefined;
  const sharing = old.filter((other) =>
    other.details?.volumeClaims.some((claim) => details.volumeClaims.includes(claim)),
  );
  if (cause === "mount")
    return /Multi-Attach|already used by|already exclusively attached/.test(evidence) &&
      sharing.some((other) => other.node !== node)
      ? "volume"
      : undefined;
  if (cause !== "unschedulable") return undefined;
  if (evidence.includes("ReadWriteOncePod") && sharing.length > 0) return "volume";
  // The old pod's node may have been cordoned, or be one that is being removed.
  if (/were unschedulable|untolerated taint.*(ToBeDeleted|disrupt|node\.kubernetes\.io\/)/.test(evidence))
    return undefined;
  // Only a pod that asks the same of a node is sure to fit in an old one's place.
  const inTheWay = old.some(
    (other) =>
      other.details?.demands === details.demands &&
      (/Insufficient|Too many pods/.test(evidence) ||
        (evidence.includes("anti-affinity") &&
          (selectsAny(details.avoids, other.labels) || selectsAny(other.details.avoids, labels))) ||
        (evidence.includes("free ports") && other.details.hostPorts.some((port) => details.hostPorts.includes(port)))),
  );
  return inTheWay ? "node" : undefined;
}

function selectsAny(selectors: readonly LabelSelector[], labels: JsonObject): boolean {
  return selectors.some((selector) => compileSelector(selector)(labels));
}

function contestedQuota(
  { cause, evidence }: Diagnosis,
  workload: ObservedWorkload,
  old: readonly ObservedPod[],
  snapshot: ClusterSnapshot,
): "quota" | undefined {
  if (cause !== "no-pod" || !evidence.includes("exceeded quota")) return undefined;
  // If the quota is too small for all the replicas, or the new pods ask for more, no order of stopping helps.
  const isSurge = countOf(workload.status, "replicas") >= replicasOf(workload);
  return isSurge && old.some((pod) => snapshot.ownerOf(pod)?.template.demands === workload.template.demands)
    ? "quota"
    : undefined;
}
