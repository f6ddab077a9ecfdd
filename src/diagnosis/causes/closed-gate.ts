import { riskOfOpening } from "../../gates/opener.ts";
import { blockingGatesOf, type PodState } from "../../kube/pod-state.ts";
import { sayWhoOpens } from "../../policy/describe.ts";
import { Policy } from "../../policy/policy.ts";
import { clip } from "../../text/quote.ts";
import { EVIDENCE_LENGTH, type Detection } from "./detector.ts";

export function* closedGateDetections(
  pod: PodState,
  kind: "scheduling" | "readiness",
  policy: Policy,
): Iterable<Detection> {
  for (const closedGate of blockingGatesOf(pod).filter((each) => each.kind === kind)) {
    const { gate, condition, since } = closedGate;
    const risk = riskOfOpening(closedGate);
    const state =
      kind === "scheduling"
        ? "has not been removed."
        : condition
          ? `is ${condition.status}: ${clip(condition.message ?? "", EVIDENCE_LENGTH)}`
          : "is closed: the pod has no condition of that name.";
    yield {
      message: `The ${kind} gate ${gate} ${state} ${sayWhoOpens(closedGate, pod.owner, policy)}`,
      remedy: `Check the controller that should open it. ${risk === undefined ? "To open it by hand" : `Opening it by hand is a last resort. ${risk} To open it anyway`}: podgate gate open ${pod.name} ${gate} -n ${pod.namespace}`,
      since,
    };
  }
}
