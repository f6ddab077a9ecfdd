import type { KubeEvent } from "../kube/event.ts";
import type { Namespace } from "../kube/namespace.ts";
import type { ClosedGate } from "../kube/pod-state.ts";
import type { HttpSetter } from "../policy/entries.ts";
import type { Policy } from "../policy/policy.ts";

/** All that a decision rests on, besides the pod. */
export interface ReconcileContext {
  readonly policy: Policy;
  readonly now: number;
  readonly namespace: Namespace;
  readonly isExcluded: boolean;
  /** The installed controller is at work too, perhaps with another policy. What this policy does not define is not ours. */
  readonly isBesideInstalled?: boolean;
  /** The latest HTTP check of each gate. Without one, the target is simply asked again. */
  readonly checks?: ReadonlyMap<string, CheckResult> | undefined;
  /** The pod's own, as far as they are known. */
  readonly events?: readonly KubeEvent[] | undefined;
  readonly group?: GroupCount | undefined;
}

export interface CheckResult {
  readonly at: number;
  /** Undefined after a 2xx. */
  readonly failure: string | undefined;
}

/** The pods that share a pod's group label and its run. */
export interface GroupCount {
  /** Those that are neither finished nor terminating. */
  readonly count: number;
  hasReleased(gate: string, isInjected: boolean): boolean;
}

export interface ConditionChange {
  readonly type: string;
  readonly status: "True" | "False";
  readonly reason: string;
  readonly message: string;
  /** When a timer started. It is stored as `lastProbeTime`. */
  readonly timerStart?: number | undefined;
}

/** A Kubernetes Event. It is sent once for each pod, reason and topic. */
export interface EventToSend {
  readonly type: "Normal" | "Warning";
  readonly reason: string;
  readonly topic: string;
  readonly message: string;
  /** It goes on the pod's Job rather than on the pod. */
  readonly isForJob?: boolean;
}

export interface OpenGateStep extends Pick<ClosedGate, "gate" | "kind" | "since"> {
  readonly do: "open";
  readonly reason: OpenReason;
  readonly message: string;
}

/** The reasons on a gate's condition. Pods keep them across upgrades, so they never change. */
export const OPEN_REASONS = [
  "DelayPassed",
  "CheckPassed",
  "GroupComplete",
  "DeadlinePassed",
  "GateUndefined",
  "OpenedByHand",
] as const;
export type OpenReason = (typeof OPEN_REASONS)[number];
export const WAITING = "WaitingForPodgate";
export const CLOSED_BY_HAND = "ClosedByHand";

export interface StuckPodStep {
  readonly do: "stuck";
  readonly action: "fail" | "report";
  /** Why it is only reported. */
  readonly spared: string | undefined;
  /** The reason whose timer ran out. */
  readonly reason: string;
  readonly container: string | undefined;
  /** Says which container waits, in the kubelet's words. */
  readonly condition: ConditionChange;
}

export interface HttpCheckStep {
  readonly do: "check";
  readonly gate: string;
  readonly setter: HttpSetter;
}

export type Step =
  | OpenGateStep
  | StuckPodStep
  | HttpCheckStep
  | { readonly do: "set"; readonly condition: ConditionChange }
  | { readonly do: "tell"; readonly notice: EventToSend }
  | { readonly do: "wake"; readonly at: number };
