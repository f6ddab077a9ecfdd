import { completedByDisruption } from "./completed-by-disruption.ts";
import { config } from "./config.ts";
import { containerOutlivesWork } from "./container-outlives-work.ts";
import type { Detector } from "./detector.ts";
import { ignoredLoop } from "./ignored-loop.ts";
import { image } from "./image.ts";
import { mount } from "./mount.ts";
import { noPod } from "./no-pod.ts";
import { probe } from "./probe.ts";
import { readinessGate } from "./readiness-gate.ts";
import { restartLoop } from "./restart-loop.ts";
import { sandbox } from "./sandbox.ts";
import { schedulingGate } from "./scheduling-gate.ts";
import { suspended } from "./suspended.ts";
import { terminating } from "./terminating.ts";
import { unschedulable } from "./unschedulable.ts";

/** Every cause, by its public name, in the order in which they are reported. */
export const CAUSES = {
  suspended,
  "no-pod": noPod,
  "ignored-loop": ignoredLoop,
  terminating,
  "scheduling-gate": schedulingGate,
  unschedulable,
  mount,
  sandbox,
  image,
  config,
  "restart-loop": restartLoop,
  "container-outlives-work": containerOutlivesWork,
  probe,
  "readiness-gate": readinessGate,
  "completed-by-disruption": completedByDisruption,
} satisfies Record<string, Detector>;

export type Cause = keyof typeof CAUSES;
