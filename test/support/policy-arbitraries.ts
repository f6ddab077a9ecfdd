import fc from "fast-check";
import { cronJob, deployment, gates, onCodes, onCondition, pod } from "./objects.ts";
import { anyJob, anyRequirement } from "./requirement-arbitraries.ts";
import { anyScopedPolicy, labels, match, NAMESPACES } from "./scope-arbitraries.ts";

/** Two policies that use every key which decides a verdict or a patch, and forty workloads that run nothing. */

const pick = fc.constantFrom;
const DEFAULTS = {
  drains: [onCondition("Ignore")],
  strict: [onCondition("Ignore"), onCodes("FailJob", "In", [78])],
  shadowed: [onCodes("FailJob", "NotIn", [0]), onCondition("Ignore")],
};
const mode = pick("enforce", "enforce", "warn", "audit");

const anyPolicy = fc
  .record({
    base: anyScopedPolicy,
    mode,
    names: fc.shuffledSubarray(Object.keys(DEFAULTS), { minLength: 2 }),
    action: pick("inject", "inject", "report"),
    overrides: fc.array(fc.record({ match, mode }), { maxLength: 1 }),
    required: fc.array(fc.tuple(anyRequirement, match, pick("error", "error", "warning")), { maxLength: 2 }),
    gateRequirements: fc.array(fc.record({ name: pick("own"), match, allowed: pick([], ["a.test/own"]) }), {
      maxLength: 1,
    }),
    exempt: pick({}, {}, { namespaces: ["shop"] }),
  })
  .map(({ base, names, action, required, ...keys }) => ({
    ...base,
    ...keys,
    jobDefaults: base.jobDefaults.map((entry, index) => ({
      ...entry,
      name: names[index],
      action: index === 0 ? action : "inject",
      podFailurePolicy: { rules: DEFAULTS[names[index]] },
    })),
    jobRequirements: required.map(([entry, match, level], index) => ({ ...entry, name: `r${index}`, match, level })),
  }));

const anyWorkload = fc
  .record({
    kind: pick("Pod", "Deployment", "Job", "Job", "CronJob"),
    namespace: pick(...NAMESPACES.map(([name]) => name)),
    own: labels,
    inTemplate: labels,
    annotations: pick({}, {}, {}, { "podgate.dev/inject": "false" }),
    gated: pick({}, {}, gates("a.test/own"), gates("a.test/ready-0")),
    job: anyJob(),
  })
  .map(({ kind, namespace, own, inTemplate, annotations, gated, job }) => {
    const metadata = { namespace, labels: own, annotations };
    if (kind === "Pod") return pod({ ...gated, schedulerName: "none" }, metadata);
    if (kind === "Deployment") return deployment(gated, { labels: inTemplate, replicas: 0, metadata });
    const template = { metadata: { labels: inTemplate }, spec: { ...job.spec.template.spec, ...gated } };
    const spec = { ...job.spec, suspend: true, template };
    return kind === "Job" ? { ...job, metadata, spec } : cronJob(spec, metadata);
  });

/** Kubernetes 1.30 lets only an init container have a restart policy. */
export const withoutContainerRestarts = (value) =>
  JSON.parse(JSON.stringify(value), (key, each) =>
    key === "containers"
      ? each.map((container) => ({ ...container, restartPolicy: undefined, restartPolicyRules: undefined }))
      : each,
  );

export const anyPolicyChange = fc
  .record({
    old: anyPolicy,
    next: anyPolicy,
    objects: fc.array(anyWorkload, { minLength: 40, maxLength: 40 }),
    id: fc.nat(),
  })
  .map(({ objects, id, ...policies }) => ({
    ...policies,
    objects: objects.map((object, index) => ({ ...object, metadata: { ...object.metadata, name: `w${id}-${index}` } })),
  }));
