import type { PodState } from "../kube/pod-state.ts";
import type { Detection, Detector, PodEvidence } from "./causes/detector.ts";
import { CAUSES, type Cause } from "./causes/registry.ts";

/** One thing that blocks an object now. */
export interface Diagnosis extends Detection {
  readonly cause: Cause;
  /** How many pods have this cause. `pod` is the one that has waited longest. */
  readonly count?: number;
}

export const DETECTORS = Object.entries(CAUSES) as [Cause, Detector][];

/** What blocks a pod, the earliest step of its life first. */
export function diagnosePod(pod: PodState, evidence: PodEvidence): Diagnosis[] {
  return DETECTORS.flatMap(([cause, { inPod }]) =>
    [...(inPod?.(pod, evidence) ?? [])].map((detection) => ({ cause, ...detection, pod: pod.name })),
  );
}

/** The part of that which keeps the pod's Job from ending. */
export function diagnoseJobPod(pod: PodState, evidence: PodEvidence): Diagnosis[] {
  return diagnosePod(pod, evidence).filter(({ cause }) => CAUSES[cause].blocksJob?.(pod) ?? true);
}
