import { trueConditionOf } from "../../kube/workload-state.ts";
import type { ObservedWorkload } from "../snapshot.ts";
import type { Detection, Detector } from "./detector.ts";

export const suspended: Detector = { inWorkload: suspension };

const EFFECT_OF_RESUMING: Readonly<Record<string, string>> = {
  Deployment: "rolls out every change made since the pause",
  CronJob: "may start a missed run at once",
};

function* suspension(member: ObservedWorkload): Iterable<Detection> {
  const { kind, namespace, name, suspension: state } = member;
  if (!state) return;
  const [word, command] =
    kind === "Deployment"
      ? ["paused", "rollout resume deployment"]
      : ["suspended", `patch -p '{"spec":{"suspend":false}}' ${kind.toLowerCase()}`];
  yield {
    message: `The ${kind} is ${word}${state.by === undefined ? "" : `, which is managed by ${state.by}`}.`,
    remedy: state.isByController
      ? "Check why that controller has not resumed it. Do not resume it by hand: the controller would suspend it again, and stop its pods."
      : `If that is not intended, resume it, which ${EFFECT_OF_RESUMING[kind] ?? "starts its pods"}: kubectl ${command} ${name} -n ${namespace}`,
    since: trueConditionOf(member, "Suspended")?.since ?? state.since,
  };
}
