import fc from "fast-check";
import { Document, isCollection, isScalar, visit } from "yaml";
import { deployment, job, onCodes, onCondition, pod } from "./objects.ts";

const some = (...choices) => fc.shuffledSubarray(choices);
const rule = (action, pattern) => ({ action, onPodConditions: [pattern] });

const anyGates = fc
  .tuple(
    some("example.com/a", "example.com/a", "Initialized", "podgate.dev/warmup", "kueue.x-k8s.io/topology"),
    some("example.com/b", "example.com/b", "cloud.google.com/load-balancer-neg-ready"),
    fc.constantFrom(pod, deployment),
  )
  .map(([readiness, scheduling, make]) =>
    make({
      ...(readiness.length > 0 && { readinessGates: readiness.map((conditionType) => ({ conditionType })) }),
      ...(scheduling.length > 0 && { schedulingGates: scheduling.map((name) => ({ name })) }),
    }),
  );

const anyPolicy = fc
  .tuple(
    fc.constantFrom(
      onCondition("Ignore"),
      rule("Ignore", { type: "DisruptionTarget", status: true }),
      rule("Ignore", { type: "DisruptionTraget" }),
      rule("ignore", { type: "DisruptionTarget", status: "true" }),
    ),
    some(
      onCodes("FailJob", "In", [43, 42]),
      onCodes("FailJob", "In", [143]),
      onCodes("FailJob", "in", ["7"]),
      onCodes("Count", "In", [9, 9]),
    ),
    fc.nat(4),
  )
  .map(([drains, others, place]) => job([...others.slice(0, place), drains, ...others.slice(place)]));

/** An object whose problems all have one right answer, in a random layout. Each comment has a number of its own. */
export const anyFixable = fc
  .tuple(
    fc.oneof(anyGates, anyPolicy),
    fc.infiniteStream(fc.noBias(fc.nat(9))),
    fc.record({ indent: fc.constantFrom(2, 4), indentSeq: fc.boolean(), flowCollectionPadding: fc.boolean() }),
    fc.constantFrom("block", "block", "mixed", "json", "compact"),
    fc.constantFrom("\n", "\r\n"),
  )
  .map(([object, dice, options, style, lineEnd]) => {
    if (style === "json" || style === "compact")
      return JSON.stringify(object, null, style === "json" ? options.indent : 0).replaceAll("\n", lineEnd);
    const document = new Document(JSON.parse(JSON.stringify(object)), { version: "1.1" });
    let comments = 0;
    visit(document, (key, node, path) => {
      const roll = dice.next().value;
      if (isScalar(node) && typeof node.value === "string" && roll > 7)
        node.type = roll === 8 ? "QUOTE_SINGLE" : "QUOTE_DOUBLE";
      if (style === "mixed" && isCollection(node) && path.length > 4 && roll < 4) node.flow = true;
      if (path.some((above) => above.flow)) return;
      if (isCollection(node) && typeof key === "number" && roll % 3 === 0) node.commentBefore = ` note-${comments++}.`;
      if (isScalar(node) && key === "value" && roll < 2) node.comment = ` note-${comments++}.`;
    });
    return document.toString({ ...options, directives: false, lineWidth: 0 }).replaceAll("\n", lineEnd);
  });
