import { closedGateDetections } from "./closed-gate.ts";
import type { Detector } from "./detector.ts";

export const schedulingGate: Detector = { inPod: (pod, { policy }) => closedGateDetections(pod, "scheduling", policy) };
