import { quote } from "../text/quote.ts";
import { firstTime } from "../util/first-time.ts";
import { comesBefore, earlyHookOf, type EarlyHook, type Sibling } from "../workloads/install-order.ts";
import { needsOf } from "../workloads/needs.ts";
import type { Rule } from "./support/rule.ts";

/** An upgrade deletes an installed object that has become a hook, so the hook gets a copy of its own. */
function remedyFor(kind: string, hook: EarlyHook, defined: readonly Sibling[]): string {
  const rank = `${hook.rank}: "${hook.place - 1}"`;
  if (defined.every((sibling) => earlyHookOf(sibling)?.hook === hook.hook))
    return `Give the ${kind} the annotation ${rank}.`;
  const bindings =
    kind === "ServiceAccount" ? " Copy any Role and RoleBinding that the Job needs in the same way." : "";
  return (
    `Add a copy of the ${kind} under a new name, with the annotations ${hook.hook}: "${hook.phases}" and ${rank}, and use that name in the Job.${bindings} ` +
    "Do not make the original a hook: the next upgrade would delete it."
  );
}

export const hookNeedsLaterObject: Rule = {
  id: "hook-needs-later-object",
  level: "warning",
  summary: "An early hook that needs an object which the same input creates later",
  needsWhole: true,
  *input({ metadata, jobs }, siblings) {
    const hook = earlyHookOf(metadata);
    if (!hook) return;
    const isFirst = firstTime();
    for (const { kind, name, path } of jobs.flatMap(({ pod }) => (pod ? [...needsOf(pod)] : []))) {
      if (!isFirst(`${kind} ${name}`)) continue;
      const defined = siblings(kind, name);
      if (defined.length === 0 || defined.some((sibling) => comesBefore(sibling, metadata))) continue;
      yield {
        path,
        message: `This ${hook.phase} hook needs the ${kind} ${quote(name)}, which is created after it, so a first install hangs.`,
        remedy: remedyFor(kind, hook, defined),
      };
    }
  },
};
