import { GROUP, GROUP_SIZE } from "../kube/annotations.ts";
import type { PodState } from "../kube/pod-state.ts";
import { formatDuration } from "../text/duration.ts";
import { untilDeadline } from "./deadline.ts";
import type { ReconcileContext, Step } from "./steps.ts";

export function* schedulingSteps(pod: PodState, context: ReconcileContext): Iterable<Step> {
  const { policy, now, group } = context;
  for (const gate of pod.schedulingGates) {
    const setter = policy.gate("scheduling", gate)?.setter;
    const wait = { gate, kind: "scheduling", since: pod.createdAt } as const;
    if (setter?.by === "delay") {
      const at = (pod.createdAt ?? 0) + setter.delay;
      if (now < at) yield* untilDeadline(pod, wait, context, [{ do: "wake", at }]);
      else
        yield {
          do: "open",
          ...wait,
          reason: "DelayPassed",
          message: `The pod is ${formatDuration(setter.delay)} old.`,
        };
    } else if (setter?.by !== "group") {
      yield* untilDeadline(pod, wait, context);
    } else if (!pod.group) {
      const message = `The gate ${gate} cannot open without the label ${GROUP} and a number in the annotation ${GROUP_SIZE}.`;
      yield* untilDeadline(pod, wait, context, [
        { do: "tell", notice: { type: "Warning", reason: "GateNotSet", topic: gate, message } },
      ]);
    } else if (group && (group.count >= pod.group.size || group.hasReleased(gate, pod.injected.has(gate)))) {
      const message =
        group.count >= pod.group.size
          ? `All ${pod.group.size} pods of its group exist.`
          : "Its group is already released.";
      yield { do: "open", ...wait, reason: "GroupComplete", message };
    } else {
      yield* untilDeadline(pod, wait, context);
    }
  }
}
