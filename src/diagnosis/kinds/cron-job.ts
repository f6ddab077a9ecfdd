import { JOBS, resourceOf } from "../../kube/resource-names.ts";
import type { DiagnosedKind } from "./kind.ts";

export const cronJob: DiagnosedKind = {
  type: resourceOf("batch", "CronJob"),
  shortName: "cj",
  childType: JOBS,
  awaitedPods: () => [],
  shortage: (workload, snapshot) =>
    workload.suspension || snapshot.hidden.has("jobs")
      ? undefined
      : { creator: workload, children: snapshot.childrenOf(workload) },
};
