import type { PodState } from "../kube/pod-state.ts";
import { readinessSteps } from "./readiness.ts";
import { schedulingSteps } from "./scheduling.ts";
import type { Situation, Step } from "./steps.ts";
import { stuckSteps } from "./stuck.ts";
import { undefinedGateSteps } from "./undefined-gates.ts";

/** What to do next for a pod. Every timer is read from the pod, so a new leader comes to the same answer. */
export function nextSteps(pod: PodState, situation: Situation): Step[] {
  if (pod.isEnding) return [];
  return [readinessSteps, schedulingSteps, undefinedGateSteps, stuckSteps].flatMap((part) => [...part(pod, situation)]);
}
