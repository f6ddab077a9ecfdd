import { conditionOf, type PodCondition, type PodState } from "../kube/pod-state.ts";
import { OPEN_REASONS, WAITING, type ConditionChange, type OpenGateStep, type Step } from "./steps.ts";

/** The write, unless the pod has that condition already. */
export function* ensure(pod: PodState, condition: ConditionChange): Iterable<Step> {
  const { status, reason, message, probedAt } = conditionOf(pod, condition.type) ?? {};
  const isSame = status === condition.status && reason === condition.reason && message === condition.message;
  if (!isSame || probedAt !== condition.timerStart) yield { do: "set", condition };
}

export function onlyRewords(pod: PodState, change: ConditionChange): boolean {
  const written = conditionOf(pod, change.type);
  if (written?.status !== change.status || written.reason !== change.reason) return false;
  return written.probedAt === change.timerStart && restartsSeenBy(written) === restartsSeenBy(change);
}

export function* stopTimer(pod: PodState, type: string, message: string): Iterable<Step> {
  if (conditionOf(pod, type)?.status !== "True") return;
  yield { do: "set", condition: { type, status: "False", reason: "Resolved", message } };
}

/** Kubernetes keeps whole seconds. Rounding up keeps a timer from running out early. */
export function startingNow(now: number): number {
  return Math.ceil(now / 1000) * 1000;
}

export function openCondition(
  pod: PodState,
  opening: Pick<OpenGateStep, "gate" | "reason" | "message">,
): ConditionChange {
  const { gate, reason, message } = opening;
  return { type: gate, status: "True", reason, message: withRestarts(message, pod) };
}

export function restartsOf(pod: PodState): number {
  return pod.containers.reduce((sum, { restarts }) => sum + restarts, 0);
}

/** A quick restart can leave no trace but the count, so a gate's condition records the count that it has seen. */
export function withRestarts(message: string, pod: PodState): string {
  const restarts = restartsOf(pod);
  return restarts === 0 ? message : `${message} Restarts: ${restarts}.`;
}

/** Undefined for a condition that podgate did not write. */
export function restartsSeenBy({ reason, message = "" }: Pick<PodCondition, "reason" | "message">): number | undefined {
  if (reason !== WAITING && !OPEN_REASONS.some((known) => known === reason)) return undefined;
  return Number(/ Restarts: (\d+)\.$/.exec(message)?.[1] ?? 0);
}
