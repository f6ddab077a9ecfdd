import { closedGateDetections } from "./closed-gate.ts";
import type { Detector } from "./detector.ts";

export const readinessGate: Detector = {
  inPod: (pod, { policy }) => closedGateDetections(pod, "readiness", policy),
  blocksJob: () => false,
};
