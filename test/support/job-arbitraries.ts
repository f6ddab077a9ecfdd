import fc from "fast-check";
import { job, onSigterm, script } from "./objects.ts";

const pick = fc.constantFrom;
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const weighted = (table) =>
  fc.oneof(...Object.entries(table).map(([value, weight]) => ({ weight, arbitrary: fc.constant(value) })));

const CODES = [1, 42, 137, 143];
const codeList = fc.record({
  operator: pick("In", "NotIn"),
  values: fc.subarray(CODES, { minLength: 1, maxLength: 3 }),
});
const PATTERNS = [
  ["DisruptionTarget"],
  ["DisruptionTarget"],
  ["DisruptionTarget"],
  ["Initialized", "False"],
  ["Initialized"],
  ["PodReadyToStartContainers", "False"],
  ["Ready", "False"],
];

const failureRule = fc.record({
  action: pick("FailJob", "Ignore", "Count", "FailIndex"),
  on: fc.oneof(
    fc
      .tuple(codeList, pick(undefined, undefined, "main", "setup", "proxy", "peer"))
      .map(([list, containerName]) => ({ onExitCodes: { ...list, containerName } })),
    pick(...PATTERNS).map(([type, status = "True"]) => ({ onPodConditions: [{ type, status }] })),
  ),
});

const restarting = fc.oneof(
  { weight: 4, arbitrary: fc.constant({}) },
  fc.record({ restartPolicy: pick("Never", "OnFailure", "Always") }),
  fc.record({
    restartPolicy: pick("Never"),
    restartPolicyRules: fc.tuple(
      fc.record({
        action: pick("Restart", "RestartAllContainers"),
        exitCodes: codeList.map((list) => (list.operator === "In" ? list : { ...list, values: [0, ...list.values] })),
      }),
    ),
  }),
);

const choices = fc.record({
  event: weighted({
    exit: 9,
    oom: 1,
    drain: 6,
    "drain-in-init": 2,
    "drain-before-start": 2,
    delete: 2,
    "pod-deadline": 2,
    "disk-limit": 1,
    "node-rejects": 1,
  }),
  subject: weighted({ main: 5, setup: 2, proxy: 1 }),
  code: pick(0, ...CODES, ...CODES),
  sidecarCode: pick(0, 137, 143),
  others: fc.subarray(["setup", "proxy", "peer"], { maxLength: 2 }),
  isSidecarFirst: fc.boolean(),
  restarting,
  restartPolicy: weighted({ Never: 3, OnFailure: 1 }),
  rules: fc.option(fc.array(failureRule, { minLength: 1, maxLength: 3 }), { freq: 4, nil: undefined }),
  settings: some({ backoffLimit: pick(0, 0, 1, 1, 2), podReplacementPolicy: pick("Failed") }),
  indexes: fc.oneof(
    { weight: 2, arbitrary: fc.constant(undefined) },
    fc.record({ backoffLimitPerIndex: pick(0, 1), maxFailedIndexes: pick(undefined, 0, 1) }),
  ),
});

const untilStopped = (code) => `trap 'sleep ${code === 0 ? 4 : 0}; exit ${code}' TERM; echo ready; sleep 3600 & wait`;

function scenarioOf({ event, others, restartPolicy, settings, indexes, sidecarCode, ...chosen }) {
  const subject = event === "exit" ? chosen.subject : event === "drain-in-init" ? "setup" : "main";
  const canBeZero =
    event === "drain" ||
    event === "delete" ||
    (event === "exit" && (subject === "proxy" || (subject === "main" && chosen.restarting.restartPolicy === "Always")));
  const fixed = { oom: 137, "drain-before-start": 137, "disk-limit": 137 }[event];
  const code = event === "node-rejects" ? undefined : (fixed ?? (chosen.code || (canBeZero ? 0 : 1)));
  const endsByItself = event === "exit" || event === "oom";
  const names = new Set(["main", subject, ...others]);

  const own =
    subject === "proxy" || (subject === "setup" && chosen.restarting.restartPolicy === "Always")
      ? {}
      : chosen.restarting;
  const parts = {
    exit: { text: `sleep 3; exit ${code}` },
    oom: { text: "sleep 3; exec tail /dev/zero", resources: { limits: { memory: "32Mi" } } },
    "drain-before-start": { image: "absent:1" },
    "disk-limit": {
      text: "head -c 4000000 /dev/zero >/tmp/a; exec sleep 3600",
      volumeMounts: [{ name: "tmp", mountPath: "/tmp" }],
    },
    "node-rejects": { resources: { requests: { cpu: "64" } } },
  };
  const { text = untilStopped(code), ...more } = parts[event] ?? {};
  const peer = {
    "drain-before-start": script("peer", "", { image: "absent:1" }),
    "disk-limit": script("peer", "exec sleep 3600"),
  }[event];
  const all = {
    main: script("main", untilStopped(143)),
    setup: script("setup", "true"),
    proxy: script("proxy", onSigterm(sidecarCode)),
    peer: peer ?? script("peer", endsByItself ? "sleep 8" : untilStopped(code)),
    [subject]: script(subject, text, { ...more, ...own }),
  };
  all.proxy.restartPolicy = "Always";
  const listed = (...order) => order.filter((name) => names.has(name)).map((name) => all[name]);

  const fits = ({ action, on }) =>
    (action !== "FailIndex" || indexes) && names.has(on.onExitCodes?.containerName ?? "main");
  const rules =
    restartPolicy === "Never" ? chosen.rules?.filter(fits).map(({ action, on }) => ({ action, ...on })) : undefined;
  const object = job(
    rules,
    { ...settings, ...(indexes && { completionMode: "Indexed", completions: 1, ...indexes }) },
    {
      restartPolicy,
      terminationGracePeriodSeconds: event === "disk-limit" ? 2 : 20,
      containers: listed("main", "peer"),
      initContainers: chosen.isSidecarFirst ? listed("proxy", "setup") : listed("setup", "proxy"),
      ...(event === "disk-limit" && { volumes: [{ name: "tmp", emptyDir: { sizeLimit: "1Mi" } }] }),
      ...(event === "node-rejects" && { nodeName: "node-1" }),
    },
  );
  return JSON.parse(JSON.stringify({ object, event, container: subject, code, sidecarCode }));
}

/** A Job that Kubernetes accepts, made so that one event can happen to it on a real node, and what that event is. */
export const anyScenario = choices.map(scenarioOf);

/** An Indexed Job with a successPolicy, and the index that fails. Each pod ends when a file tells it its exit code. */
export const anySuccessScenario = fc
  .integer({ min: 2, max: 4 })
  .chain((completions) => {
    const indexes = [...Array(completions).keys()];
    return fc.record({
      completions: fc.constant(completions),
      listed: fc.option(fc.subarray(indexes, { minLength: 1, maxLength: 2 }), { freq: 3, nil: undefined }),
      count: pick(undefined, 1, 1, 2),
      failing: pick(...indexes),
    });
  })
  .map(({ completions, listed, count, failing }) => {
    const rule = {
      succeededIndexes: listed?.join(),
      succeededCount: listed ? count && Math.min(count, listed.length) : (count ?? 1),
    };
    const spec = {
      completionMode: "Indexed",
      completions,
      parallelism: completions,
      backoffLimitPerIndex: 0,
      successPolicy: { rules: [rule] },
    };
    const containers = [script("main", "mkfifo /tmp/code; echo ready; exit $(cat /tmp/code)")];
    // The listed indexes succeed first, which gives the policy its best chance.
    const order = [...new Set([...(listed ?? []), ...Array(completions).keys()])].filter((index) => index !== failing);
    return JSON.parse(
      JSON.stringify({
        object: job(undefined, spec, { containers, terminationGracePeriodSeconds: 1 }),
        failing,
        order,
      }),
    );
  });
