import { startupWaitDetector } from "./startup-wait.ts";

export const config = startupWaitDetector(
  "config",
  "cannot be started",
  "Create what is missing, or fix the pod's spec. The kubelet keeps trying.",
);
