import { PODS, type Resource } from "../../kube/resource-names.ts";
import type { ObservedWorkload } from "../snapshot.ts";
import { cronJob } from "./cron-job.ts";
import { deployment } from "./deployment.ts";
import { job } from "./job.ts";
import type { DiagnosedKind } from "./kind.ts";
import { statefulSet } from "./stateful-set.ts";

export const DIAGNOSED_KINDS: readonly DiagnosedKind[] = [job, cronJob, deployment, statefulSet];

export function kindOf({ kind }: ObservedWorkload): DiagnosedKind | undefined {
  return DIAGNOSED_KINDS.find(({ type }) => type.kind === kind);
}

/** The kind that `explain` can look up, from any of kubectl's spellings, such as `deploy` or `jobs.v1.batch`. */
export function explainedResource(spelling: string): Resource | undefined {
  const [name, ...rest] = spelling.toLowerCase().split(".");
  const qualifier = rest.join(".");
  return [{ type: PODS, shortName: "po" }, ...DIAGNOSED_KINDS].find(
    ({ type: { group, kind, resource }, shortName }) =>
      [kind.toLowerCase(), resource, shortName].includes(name) && ["", group, `v1.${group}`].includes(qualifier),
  )?.type;
}
