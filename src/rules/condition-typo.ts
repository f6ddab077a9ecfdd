import { slipIn } from "../gates/condition-typos.ts";
import { labelKeyFault } from "../kube/label-key.ts";
import { quote } from "../text/quote.ts";
import { setting } from "./support/fixes.ts";
import type { Rule } from "./support/rule.ts";

export const conditionTypo: Rule = {
  id: "condition-typo",
  level: "warning",
  summary: "A failure rule on a near miss of a known condition, or on a reason",
  *policy(analysis, names) {
    for (const { type, path, action } of analysis.patterns) {
      const slip = labelKeyFault(type) ? undefined : slipIn(type, names);
      if (!slip) continue;
      const caution = action.startsWith("Fail") ? ` Once it matches, ${action} leaves such a failure no retry.` : "";
      yield {
        path,
        subject: type,
        message: `Nothing sets a condition ${quote(type)}, so this never matches.`,
        remedy: ("likely" in slip ? `Did you mean ${quote(slip.likely)}?` : slip.remedy) + caution,
        // Any other rule would take away retries once it matches.
        fix: "likely" in slip && action === "Ignore" ? setting(path, names.onlyLikely("condition", type)) : undefined,
      };
    }
  },
};
