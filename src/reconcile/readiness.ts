import { conditionOf, containersReadySince, type PodState } from "../kube/pod-state.ts";
import { gateCondition } from "../kube/readiness.ts";
import { awaitedBy, describeSetter } from "../policy/describe.ts";
import type { HttpSetter, Setter } from "../policy/entries.ts";
import { formatDuration } from "../text/duration.ts";
import { ensure, restartsOf, restartsSeenBy, startingNow, withRestarts } from "./conditions.ts";
import { untilDeadline } from "./deadline.ts";
import { CLOSED_BY_HAND, WAITING, type ConditionChange, type ReconcileContext, type Step } from "./steps.ts";

const SILENCE = 5 * 60_000;
const kind = "readiness";

export function* readinessSteps(pod: PodState, context: ReconcileContext): Iterable<Step> {
  for (const gate of new Set(pod.readinessGates)) {
    const setter = context.policy.gate(kind, gate)?.setter;
    if (!setter && context.isBesideInstalled) continue;
    const condition = gateCondition(gate, pod.conditions);
    if (condition?.reason === CLOSED_BY_HAND && condition.status !== "True") continue;
    if (setter?.by === "delay") yield* delaySteps(pod, gate, setter, context);
    else if (condition?.status === "True") continue;
    else if (setter?.by === "http") yield* httpSteps(pod, gate, setter, context);
    else {
      const waiting =
        setter?.by === "manual" ? ensure(pod, closed(gate, waitingFor(setter))) : silenceSteps(pod, gate, context);
      yield* untilDeadline(pod, { gate, kind, since: containersReadySince(pod) }, context, waiting);
    }
  }
}

function waitingFor(setter: Setter): string {
  return `Waiting for ${awaitedBy(setter, kind)}.`;
}

function closed(gate: string, message: string, timerStart?: number): ConditionChange {
  return { type: gate, status: "False", reason: WAITING, message, timerStart };
}

function* delaySteps(
  pod: PodState,
  gate: string,
  setter: Setter & { by: "delay" },
  context: ReconcileContext,
): Iterable<Step> {
  const { now } = context;
  const condition = conditionOf(pod, gate);
  const restartedAt = pod.containers.reduce(
    (last, { restarts, startedAt = 0 }) => (restarts > 0 ? Math.max(last, startedAt) : last),
    0,
  );
  const isRecent = restartedAt > Math.max(condition?.since ?? now, condition?.probedAt ?? 0);
  const seen = condition && restartsSeenBy(condition);
  const hasRestarted = seen === undefined ? isRecent : seen !== restartsOf(pod);
  const readySince = containersReadySince(pod);
  // Closing before the restart leaves no moment in which the new container is Ready.
  const isCrashing =
    readySince === undefined && pod.containers.some(({ waiting }) => waiting?.reason === "CrashLoopBackOff");
  if (condition?.status === "True" && !hasRestarted && !isCrashing) return;

  let timerStart = condition?.reason === WAITING ? condition.probedAt : undefined;
  if (hasRestarted) timerStart = isRecent ? restartedAt : startingNow(now);
  const since = readySince === undefined ? undefined : Math.max(readySince, restartedAt, timerStart ?? 0);
  if (since !== undefined && now >= since + setter.delay) {
    const message = `The containers have been ready for ${formatDuration(setter.delay)}.`;
    yield { do: "open", gate, kind, since, reason: "DelayPassed", message };
    return;
  }
  const waiting = [...ensure(pod, closed(gate, withRestarts(waitingFor(setter), pod), timerStart))];
  if (since !== undefined) waiting.push({ do: "wake", at: since + setter.delay });
  yield* untilDeadline(pod, { gate, kind, since }, context, waiting);
}

function* httpSteps(pod: PodState, gate: string, setter: HttpSetter, context: ReconcileContext): Iterable<Step> {
  const since = containersReadySince(pod);
  const last = context.checks?.get(gate);
  if (since !== undefined && last && last.failure === undefined) {
    yield { do: "open", gate, kind, since, reason: "CheckPassed", message: `It got ${awaitedBy(setter, kind)}.` };
    return;
  }
  const plain = waitingFor(setter);
  const written = conditionOf(pod, gate)?.message;
  // A new leader leaves its predecessor's last result in place until it has one of its own.
  const kept = written?.startsWith(plain) ? written : plain;
  const waiting = [
    ...ensure(pod, closed(gate, last?.failure === undefined ? kept : `${plain} Last check: ${last.failure}.`)),
  ];
  if (since !== undefined) {
    const at = last ? last.at + setter.period : 0;
    waiting.push(context.now < at ? { do: "wake", at } : { do: "check", gate, setter });
  }
  yield* untilDeadline(pod, { gate, kind, since }, context, waiting);
}

/** For a gate that is someone else's. */
function* silenceSteps(pod: PodState, gate: string, { policy, now }: ReconcileContext): Iterable<Step> {
  const since = containersReadySince(pod);
  const condition = gateCondition(gate, pod.conditions);
  // A condition of ours is left over from when the policy gave the gate to podgate.
  if (since === undefined || (condition && condition.reason !== WAITING)) return;
  if (now < since + SILENCE) {
    yield { do: "wake", at: since + SILENCE };
    return;
  }
  const message =
    `The containers have been ready for ${formatDuration(SILENCE)}, and nothing seems to set the readiness gate ${gate}, ` +
    `so the pod is not Ready. It is opened by ${describeSetter({ gate, kind }, pod.owner, policy)}`;
  yield { do: "tell", notice: { type: "Warning", reason: "GateNotSet", topic: gate, message } };
}
