import { MOST_RULES } from "../../kube/failure-rule.ts";
import { waitsForPodsToEnd, type JobSite } from "../../workloads/job.ts";

/** The remedy that makes a Job retry after a drain, with what else Kubernetes needs for that, and when it is safe. */
export function retryDrainsRemedy(job: JobSite): string {
  const { podReplacementPolicy = "Failed", rules = [] } = job;
  // With its first failure policy, a Job begins to count a drained pod that exits 0 as a success.
  const caution = `Only if it is safe to rerun${waitsForPodsToEnd(job) ? "" : " and exits non-zero on SIGTERM"}.`;
  if (rules.length >= MOST_RULES) return `Merge two rules to make room. Add a first rule ${IGNORE_DRAINS}. ${caution}`;
  const replacement = podReplacementPolicy === "Failed" ? "" : ", and set podReplacementPolicy: Failed";
  return `Add a first rule ${IGNORE_DRAINS}${replacement}. ${caution}`;
}

export const SET_DEADLINE = "activeDeadlineSeconds, well above the slowest good run";

const IGNORE_DRAINS = '{action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}';
