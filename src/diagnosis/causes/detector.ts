import type { KubeEvent } from "../../kube/event.ts";
import type { PodState } from "../../kube/pod-state.ts";
import type { Policy } from "../../policy/policy.ts";
import type { ClusterSnapshot, ObservedWorkload } from "../snapshot.ts";

/** How much of a message from Kubernetes is quoted. */
export const EVIDENCE_LENGTH = 600;

/** One occurrence of a cause. */
export interface Detection {
  /** What is wrong, with the evidence in Kubernetes' own words. */
  readonly message: string;
  readonly remedy: string;
  readonly pod?: string | undefined;
  readonly since: number | undefined;
}

export interface PodEvidence {
  /** The pod's own. Undefined when they cannot be read. */
  readonly events: readonly KubeEvent[] | undefined;
  readonly policy: Policy;
  readonly now: number;
  /** Whether its Job counts restarts, when the Job is known. */
  readonly areRestartsBounded?: boolean;
}

/** Finds one cause, in a pod or in a workload. */
export interface Detector {
  readonly inPod?: (pod: PodState, evidence: PodEvidence) => Iterable<Detection>;
  readonly inWorkload?: (workload: ObservedWorkload, snapshot: ClusterSnapshot) => Iterable<Detection>;
  /** Whether it keeps this pod's Job from ending. By default it does. */
  readonly blocksJob?: (pod: PodState) => boolean;
}
