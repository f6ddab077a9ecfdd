import { startupWaitDetector } from "./startup-wait.ts";

export const image = startupWaitDetector(
  "image",
  "cannot pull its image",
  "Check the image's name and tag, and the pull secret.",
);
