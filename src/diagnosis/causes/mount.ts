import { startupWaitDetector } from "./startup-wait.ts";

export const mount = startupWaitDetector(
  "mount",
  "A volume cannot be mounted",
  "Create what the volume names, or fix its storage. The kubelet keeps trying.",
);
