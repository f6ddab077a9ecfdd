import type { Paint } from "../runtime/terminal.ts";
import { describePlace } from "../text/location.ts";
import { allOf, counted } from "../text/phrases.ts";
import { clip, printable } from "../text/quote.ts";
import { groupBy } from "../util/group-by.ts";
import type { Report } from "./report.ts";

const MOST_LINES = 6;
const IN_JSON = "--format json lists them all.";

/** What was not checked, in a few lines however much it is. */
export function listUnchecked({ unchecked, unrendered = [] }: Report, paint: Paint): string[] {
  const places = groupBy(unchecked, ({ reason }) => reason);
  const reasons = [...places].map(([reason, same]) => {
    const shown = same.map((entry) => clip(describePlace(entry), 160));
    return `${allOf(shown, same.length > 2 ? 1 : 2)}: ${reason}`;
  });
  const tools = [...groupBy(unrendered, ({ reason }) => commonCause(reason))].map(([cause, same]) => {
    const folders = same.map(({ file }) => file);
    return `Not rendered: ${allOf(folders, 2)}: ${clip(cause, 160)}`;
  });
  const lines = [
    ...tools.slice(0, MOST_LINES).map(printable),
    ...(tools.length > MOST_LINES
      ? [`Not rendered for ${counted(tools.length - MOST_LINES, "other reason")}. ${IN_JSON}`]
      : []),
    ...(reasons.length > 0 ? [paint("bold", `Not checked, in ${counted(unchecked.length, "place")}:`)] : []),
    ...reasons.slice(0, MOST_LINES).map((line) => `  ${printable(line)}`),
    ...(reasons.length > MOST_LINES || [...places.values()].some((same) => same.length > 2) ? [`  ${IN_JSON}`] : []),
  ];
  return lines.length > 0 ? [lines.join("\n")] : [];
}

/** Charts that lack different dependencies have one cause. */
function commonCause(reason: string): string {
  return reason.includes("missing in charts/") ? "a dependency is missing. Run helm dependency build." : reason;
}
