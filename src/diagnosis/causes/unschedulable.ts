import { startupWaitDetector } from "./startup-wait.ts";

export const unschedulable = startupWaitDetector(
  "unschedulable",
  "The pod cannot be scheduled",
  "Add a node that fits, or relax the pod's requests, selectors and claims.",
);
