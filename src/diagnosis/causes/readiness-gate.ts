import { whyNeverTrue } from "../../gates/opener.ts";
import type { ObservedPod } from "../../kube/pod-details.ts";
import { blockingGatesOf, type ClosedGate } from "../../kube/pod-state.ts";
import { kubectl } from "../commands.ts";
import { detectClosedGate } from "./closed-gate.ts";
import type { Detection, Detector, PodEvidence } from "./detector.ts";

/** The AWS Load Balancer Controller names each gate after a TargetGroupBinding in the pod's namespace. */
export const TARGET_GROUP_GATE = "target-health.elbv2.k8s.aws/";

export const readinessGate: Detector = {
  blocksJob: () => false,
  inPod: (pod, evidence) =>
    blockingGatesOf(pod)
      .filter(({ kind }) => kind === "readiness")
      .map(
        (gate) =>
          detectBuiltInGate(pod, gate) ?? detectStaleGate(pod, gate, evidence) ?? detectClosedGate(pod, gate, evidence),
      ),
};

function detectBuiltInGate(pod: ObservedPod, { gate, since }: ClosedGate): Detection | undefined {
  const reason = whyNeverTrue(gate);
  if (reason === undefined) return undefined;
  return {
    summary: `The readiness gate ${gate} can never open.`,
    evidence: `It names a built-in condition, and ${reason}.`,
    remedy: pod.owner
      ? "Remove the gate from the pod template."
      : "Recreate the pod without the gate. A pod's readiness gates cannot be changed.",
    // A pod that is meant to end can do so without ever being Ready.
    isFinal: pod.restartPolicy === "Always",
    since,
  };
}

function detectStaleGate(pod: ObservedPod, { gate, since }: ClosedGate, evidence: PodEvidence): Detection | undefined {
  const binding = gate.slice(TARGET_GROUP_GATE.length);
  const bindings = evidence.snapshot?.targetGroupBindings.get(pod.namespace);
  if (!gate.startsWith(TARGET_GROUP_GATE) || !bindings || bindings.has(binding)) return undefined;
  const detection = {
    summary: `The readiness gate ${gate} can never open.`,
    evidence: `It belongs to the TargetGroupBinding ${binding}, which does not exist.`,
    reason: "stale-gate",
    since,
  } as const;
  const owner = evidence.snapshot?.ownerOf(pod);
  if (owner?.template.readinessGates.includes(gate))
    return {
      ...detection,
      remedy: "Remove the gate from the pod template. The controller injects the right gates by itself.",
    };
  if (!owner)
    return {
      ...detection,
      remedy: "Replace the pod, so that it gets the current gates. First check that something recreates it.",
    };
  return {
    ...detection,
    remedy:
      "Delete the pod. Its replacement gets the current gates. It is not Ready, so it serves no traffic, but its emptyDir data is lost.",
    commands: [kubectl(evidence, pod, "delete", "pod", pod.name)],
  };
}
