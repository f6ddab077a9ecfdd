import { riskOfOpening } from "../gates/opener.ts";
import { disruptionBehindSuccess } from "../jobs/false-success.ts";
import { restartOf } from "../jobs/restarts.ts";
import type { KubeEvent } from "../kube/event.ts";
import { isKind } from "../kube/metadata.ts";
import { blockingGatesOf, type PodState } from "../kube/pod-state.ts";
import { describeSetter } from "../policy/describe.ts";
import type { Policy } from "../policy/policy.ts";
import { allOf } from "../text/phrases.ts";
import { clip } from "../text/quote.ts";
import type { Cause, Diagnosis } from "./cause.ts";
import { restartLoops } from "./restart-loop.ts";
import { earliestOf, latest, waitsOf, type StartupWait } from "./waits.ts";

export interface PodEvidence {
  /** The pod's own. Undefined when they cannot be read. */
  readonly events: readonly KubeEvent[] | undefined;
  readonly policy: Policy;
  readonly now: number;
  /** Whether its Job counts restarts, where the Job is at hand to tell. */
  readonly areRestartsBounded?: boolean;
}

export const EVIDENCE_LENGTH = 600;

const WAITS: Partial<Record<Cause, readonly [what: string, remedy: string]>> = {
  unschedulable: ["No node takes the pod", "Add what it lacks, or relax the pod's requests, selectors and claims."],
  mount: ["A volume cannot be mounted", "Create what the volume names, or fix its storage. The kubelet keeps trying."],
  sandbox: [
    "The node cannot make the pod's sandbox",
    "Look at the node's network plugin and runtime, and at the pod's runtimeClassName.",
  ],
  image: ["cannot get its image", "Check the image's name and tag, and the pull secret."],
  config: ["cannot be started", "Create what is missing, or fix the pod's spec. The kubelet keeps trying."],
};

/** What holds a pod, the earliest step of its life first. */
export function diagnosePod(pod: PodState, evidence: PodEvidence): Diagnosis[] {
  const { events = [], policy, now } = evidence;
  const isJobs = isKind(pod.owner, "batch", "Job");
  const isBounded = evidence.areRestartsBounded ?? (isJobs && pod.restartPolicy === "OnFailure" && !pod.hasIndexLimit);
  const found = pod.isEnding
    ? [...overstay(pod, now)]
    : [
        ...gates(pod, "scheduling", policy),
        ...waitsOf(pod, events).flatMap((wait) => ofWait(wait, events)),
        ...(isBounded ? [] : restartLoops(pod, events, now)),
        ...outliving(pod),
        ...probes(pod, events),
        ...gates(pod, "readiness", policy),
      ];
  return found.map((entry) => ({ ...entry, pod: pod.name }));
}

/** The part of that which keeps the pod's Job from ending. Readiness does not, and nor does a pod that the Job has counted. */
export function diagnoseJobPod(pod: PodState, evidence: PodEvidence): Diagnosis[] {
  const isStarting = pod.containers.some(({ role, awaitedProbe }) => role === "sidecar" && awaitedProbe === "startup");
  return diagnosePod(pod, evidence).filter(
    ({ cause }) =>
      cause !== "readiness-gate" && (cause !== "probe" || isStarting) && (cause !== "terminating" || pod.isUncounted),
  );
}

export function falseSuccess(pod: PodState): Diagnosis {
  const { reason = "DisruptionTarget", since } = disruptionBehindSuccess(pod) ?? {};
  return {
    cause: "completed-by-disruption",
    message: `Pod ${pod.name} was disrupted (${reason}), exited 0, and counts as succeeded. Its work may be unfinished.`,
    remedy: FALSE_SUCCESS_REMEDY,
    pod: pod.name,
    since,
  };
}

export const FALSE_SUCCESS_REMEDY = "Check the result, and make the program exit 143 on SIGTERM.";

function ofWait({ cause, reason, container, message, since }: StartupWait, events: readonly KubeEvent[]): Diagnosis[] {
  const [what, remedy] = WAITS[cause] ?? [];
  if (what === undefined || remedy === undefined) return [];
  // Before Kubernetes 1.32 a back-off does not say why the pull failed.
  const isBare = /^Back-off pulling image "[^"]*"$/.test(message);
  const why = isBare
    ? latest(
        events.filter((event) => event.container === container && event.message.startsWith("Failed to pull")),
        "Failed",
      )?.message
    : undefined;
  const subject = container === undefined ? what : `The container ${container} ${what} (${reason})`;
  return [{ cause, message: `${subject}: ${clip(why ?? message, EVIDENCE_LENGTH)}`, remedy, since }];
}

function* gates(pod: PodState, kind: "scheduling" | "readiness", policy: Policy): Iterable<Diagnosis> {
  for (const hold of blockingGatesOf(pod).filter((each) => each.kind === kind)) {
    const { gate, condition, since } = hold;
    const risk = riskOfOpening(hold);
    const state =
      kind === "scheduling"
        ? "is still there."
        : condition
          ? `is ${condition.status}: ${clip(condition.message ?? "", EVIDENCE_LENGTH)}`
          : "has no condition.";
    yield {
      cause: `${kind}-gate`,
      message: `The ${kind} gate ${gate} ${state} It is opened by ${describeSetter(hold, pod.owner, policy)}`,
      remedy: `Check the controller that should open it. ${risk === undefined ? "To open it by hand" : `Opening it by hand is a last resort. ${risk} To open it anyway`}: podgate gate open ${pod.name} ${gate} -n ${pod.namespace}`,
      since,
    };
  }
}

function* probes({ containers }: PodState, events: readonly KubeEvent[]): Iterable<Diagnosis> {
  for (const { name, awaitedProbe, startedAt = 0 } of containers) {
    if (!awaitedProbe) continue;
    const failures = events.filter(
      ({ container = name, message, lastAt }) =>
        container === name && lastAt >= startedAt && message.toLowerCase().startsWith(awaitedProbe),
    );
    const event = latest(failures, "Unhealthy");
    if (!event) continue;
    yield {
      cause: "probe",
      message: `The container ${name} runs, and is not ready: ${clip(event.message.trim(), EVIDENCE_LENGTH)}`,
      remedy: `Fix the program or its ${awaitedProbe}Probe.`,
      since: Math.max(startedAt, earliestOf(failures, "Unhealthy") ?? 0),
    };
  }
}

function* outliving(pod: PodState): Iterable<Diagnosis> {
  const apps = pod.restartPolicy === "Always" ? [] : pod.containers.filter(({ role }) => role === "app");
  const done = apps.find((container) => container.ended && !restartOf(pod, container, container.ended.code));
  const running = apps.filter(({ isRunning }) => isRunning).map(({ name }) => name);
  if (!done?.ended || running.length === 0) return;
  yield {
    cause: "container-outlives-work",
    message: `The container ${done.name} has exited with ${done.ended.code}, and the pod cannot end while ${allOf(running, 3)} ${running.length === 1 ? "runs" : "run"} on.`,
    remedy: "If that is a helper, make it a native sidecar: an init container with restartPolicy: Always.",
    since: done.ended.finishedAt,
  };
}

function* overstay({ deletionDue, node, namespace, name }: PodState, now: number): Iterable<Diagnosis> {
  if (deletionDue === undefined || now <= deletionDue) return;
  yield {
    cause: "terminating",
    message: `The pod was deleted, and is stuck in Terminating${node === undefined ? "" : ` on the node ${node}`}.`,
    remedy: `Check that node, and the pod's finalizers. Force the deletion only if the node is powered off or removed, since two copies of the pod can otherwise write to the same data: kubectl delete pod -n ${namespace} ${name} --force`,
    since: deletionDue,
  };
}
