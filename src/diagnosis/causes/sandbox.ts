import { startupWaitDetector } from "./startup-wait.ts";

export const sandbox = startupWaitDetector(
  "sandbox",
  "The node cannot create the pod's sandbox",
  "Check the node's network plugin and runtime, and the pod's runtimeClassName.",
);
