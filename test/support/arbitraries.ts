import fc from "fast-check";
import { cronJob, deployment, job, pod, podSpec } from "./objects.ts";

/** Mostly right, and now and then wrong in each way that Kubernetes checks. */
const rarely = (wrong, right) => fc.oneof({ weight: 1, arbitrary: wrong }, { weight: 11, arbitrary: right });
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const pick = fc.constantFrom;

const part = (limit) =>
  fc.oneof(
    fc.string({ unit: pick(..."ab9Z-_. é/"), maxLength: 5 }),
    fc.integer({ min: limit - 1, max: limit + 1 }).map((length) => "a".repeat(length)),
  );
export const anyName = fc.oneof(
  part(63),
  fc.tuple(part(253), part(63)).map((parts) => parts.join("/")),
);
const name = rarely(anyName, pick("example.com/a", "example.com/b", "Plain", "a.b-c/D_e", "constructor"));

const gateFields = some({
  readinessGates: fc.array(
    some({ conditionType: name }).map((gate) => ({ conditionType: "x", ...gate })),
    { maxLength: 2 },
  ),
  schedulingGates: fc.array(
    name.map((text) => ({ name: text })),
    { maxLength: 2 },
  ),
  nodeName: pick("", "", "", "node-1"),
});

const codes = rarely(
  fc.array(pick(0, 1, 2, 137), { maxLength: 4 }),
  fc.subarray([-1, 1, 42, 137, 256], { minLength: 1 }),
);
const exitCodes = fc.record({
  operator: rarely(pick("", "in"), pick("In", "NotIn")),
  values: codes,
  containerName: rarely(pick("", "ghost"), pick(undefined, "main", "setup")),
});
const patterns = fc.array(
  fc.record({ type: name, status: rarely(pick("true", ""), pick("True", "False", undefined)) }),
  {
    minLength: 1,
    maxLength: 2,
  },
);
const failureRule = fc
  .tuple(
    rarely(pick("", "Fail", "FailIndex"), pick("FailJob", "Ignore", "Count")),
    rarely(
      some({ onExitCodes: exitCodes, onPodConditions: fc.oneof(patterns, fc.constant([])) }),
      fc.oneof(fc.record({ onExitCodes: exitCodes }), fc.record({ onPodConditions: patterns })),
    ),
  )
  .map(([action, matchers]) => ({ action, ...matchers }));

const indexing = fc.oneof(
  fc.constant({}),
  some({ backoffLimitPerIndex: pick(0, 2), maxFailedIndexes: pick(0, 1) }),
  fc
    .tuple(
      pick(2, 100_000, 200_000),
      some({ backoffLimitPerIndex: rarely(pick(-1), pick(1)), parallelism: pick(1, 10_001) }),
      some({ maxFailedIndexes: pick(-1, 1, 3, 10_001, 100_001) }),
    )
    .map(([completions, a, b]) => ({ completionMode: "Indexed", completions, ...a, ...b })),
);

const successRule = some({
  succeededIndexes: rarely(
    fc.string({ unit: pick(..."0129-,+ "), maxLength: 5 }),
    pick("0", "0-1", "1", "0,1", "0,2-3"),
  ),
  succeededCount: rarely(pick(-1, 5), pick(0, 1, 2)),
});
const successPolicy = fc.record({
  rules: rarely(pick([], Array(21).fill({ succeededCount: 1 })), fc.array(successRule, { minLength: 1, maxLength: 2 })),
});

const restartRule = fc.record({
  action: rarely(pick("", "restart"), pick("Restart", "RestartAllContainers")),
  exitCodes: rarely(
    pick(undefined, { operator: "In", values: Array.from({ length: 256 }, (_, code) => code) }),
    fc.record({ operator: rarely(pick("", "in"), pick("In", "NotIn")), values: codes }),
  ),
});
const restarting = fc.record({
  restartPolicy: rarely(pick(undefined, "never", ""), pick("Never", "OnFailure", "Always")),
  restartPolicyRules: rarely(
    restartRule.map((rule) => Array(21).fill(rule)),
    fc.array(restartRule, { maxLength: 2 }),
  ),
});
const sometimes = (arbitrary, otherwise) =>
  fc.oneof({ weight: 1, arbitrary }, { weight: 3, arbitrary: fc.constant(otherwise) });

const anyJobSpec = fc
  .record({
    rules: fc.option(fc.array(failureRule, { maxLength: 3 }), { freq: 2, nil: undefined }),
    counts: fc.oneof(
      fc.constant({}),
      some({
        completionMode: rarely(pick("indexed", ""), pick("Indexed", "NonIndexed")),
        completions: rarely(pick(-1), pick(0, 1, 4)),
        parallelism: rarely(pick(-1, 100_001), pick(0, 1, 9)),
        backoffLimit: rarely(pick(-1), pick(0, 3)),
        activeDeadlineSeconds: rarely(pick(-1), pick(0, 60, 2 ** 31)),
      }),
    ),
    deadline: rarely(pick(0, -1, 2 ** 31), pick(undefined, undefined, 60)),
    restartPolicy: rarely(pick("Always", "never", undefined), pick("Never", "Never", "Never", "OnFailure")),
    podReplacementPolicy: rarely(pick("TerminatingOrFailed", "Soon"), pick("Failed", undefined)),
    indexing,
    gates: rarely(gateFields, fc.constant({})),
    success: sometimes(
      fc.tuple(successPolicy, rarely(pick({}), pick({ completionMode: "Indexed", completions: 4 }))),
      [],
    ),
    main: sometimes(restarting, {}),
    setup: sometimes(restarting, {}),
  })
  .map(
    ({
      rules,
      restartPolicy,
      podReplacementPolicy,
      indexing: more,
      counts,
      deadline,
      gates,
      success,
      main,
      setup,
    }) => ({
      podFailurePolicy: rules && { rules },
      podReplacementPolicy,
      ...more,
      ...counts,
      ...success[1],
      // The API server fails with an internal error on a successPolicy without completions.
      successPolicy: counts.completionMode === "Indexed" && !success[1]?.completions ? undefined : success[0],
      template: {
        spec: podSpec({
          restartPolicy,
          activeDeadlineSeconds: deadline,
          containers: [{ name: "main", image: "app:1", ...main }],
          initContainers: [{ name: "setup", image: "app:1", ...setup }],
          ...gates,
        }),
      },
    }),
  );

export const anyWorkload = fc
  .oneof(
    gateFields.map((spec) => pod(spec)),
    gateFields.map((spec) => deployment(spec)),
    anyJobSpec.map((spec) => ({ ...job(), spec })),
    anyJobSpec.map((spec) => cronJob(spec)),
  )
  .map((object) => JSON.parse(JSON.stringify(object)));

// Making a random JSON value takes longer than the test that uses it, so a seeded sample is drawn once.
const JSON_VALUES = 500;
let jsonValues;

/** The value with one to three of its parts replaced by anything at all, or removed. */
export function damaged(original) {
  const paths = [];
  const walk = (value, path) => {
    if (path.length > 0) paths.push(path);
    if (typeof value !== "object" || value === null || path.at(-1) === "managedFields") return;
    for (const key of Object.keys(value)) walk(value[key], [...path, key]);
  };
  walk(original, []);
  const junk = fc.oneof(
    pick(undefined, null, "", [], {}, [null], [[]], -1, 1.5, true, "\u0000\n"),
    fc
      .nat(JSON_VALUES - 1)
      .map((index) => (jsonValues ??= fc.sample(fc.jsonValue({ maxDepth: 2 }), JSON_VALUES))[index]),
  );
  const text = JSON.stringify(original);
  return fc
    .array(
      fc.tuple(
        fc.nat(paths.length - 1).map((index) => paths[index]),
        junk,
      ),
      { minLength: 1, maxLength: 3 },
    )
    .map((edits) => {
      const copy = JSON.parse(text);
      for (const [path, value] of edits) {
        const parent = path.slice(0, -1).reduce((at, key) => at?.[key], copy);
        if (typeof parent === "object" && parent !== null) parent[path.at(-1)] = structuredClone(value);
      }
      return JSON.parse(JSON.stringify(copy));
    });
}
