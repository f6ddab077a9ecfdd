import type { PodState } from "../../kube/pod-state.ts";
import type { Resource } from "../../kube/resource-names.ts";
import { ClusterSnapshot, type ObservedWorkload } from "../snapshot.ts";

/** What the diagnosis needs to know about one kind of workload. */
export interface DiagnosedKind {
  readonly type: Resource;
  /** As kubectl abbreviates it. */
  readonly shortName?: string;
  /** The kind between it and its pods. */
  readonly childType?: Resource;
  /** The pods that it waits for. Of several lists, the first in which a cause is found counts. */
  readonly awaitedPods: (workload: ObservedWorkload, snapshot: ClusterSnapshot) => (readonly PodState[])[];
  /** Set when it may lack children: who should create them, and those that exist. */
  readonly shortage: (workload: ObservedWorkload, snapshot: ClusterSnapshot) => Shortage | undefined;
}

export interface Shortage {
  readonly creator: ObservedWorkload;
  readonly children: readonly Pick<PodState, "createdAt">[];
}
