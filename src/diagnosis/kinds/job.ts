import { jobEndOf } from "../../kube/job-state.ts";
import { JOBS } from "../../kube/resource-names.ts";
import type { DiagnosedKind } from "./kind.ts";

export const job: DiagnosedKind = {
  type: JOBS,
  awaitedPods: (workload, snapshot) => (jobEndOf(workload) ? [] : [snapshot.podsOf(workload)]),
  shortage(workload, snapshot) {
    if (!workload.job || workload.suspension || jobEndOf(workload) || snapshot.hidden.has("pods")) return undefined;
    const { site, state } = workload.job;
    const pods = snapshot.podsOf(workload);
    const wanted = Math.min(site.parallelism ?? 1, (site.completions ?? Infinity) - state.succeeded);
    return pods.filter(({ isEnding }) => !isEnding).length < wanted ? { creator: workload, children: pods } : undefined;
  },
};
