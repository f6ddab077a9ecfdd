import fc from "fast-check";
import { cronJob, gates, job, jobSpec, ONE_PER_NODE, schedulingGates, UNREADY, workload } from "./objects.ts";

/** Changes to a pod's spec that keep it from becoming Ready on the test kubelet. */
const FAULTS = {
  "no node": { nodeSelector: { size: "huge" } },
  "no account": { serviceAccountName: "absent" },
  "no volume": {
    ...UNREADY,
    volumes: [{ name: "keys", secret: { secretName: "absent" } }],
    container: { volumeMounts: [{ name: "keys", mountPath: "/keys" }] },
  },
  "bad image": { ...UNREADY, container: { image: "NOT:VALID:" } },
  "too large": { container: { resources: { requests: { cpu: "9000" } } } },
  "no scheduler": { schedulerName: "absent" },
  "no device": { resourceClaims: [{ name: "gpu", resourceClaimTemplateName: "absent" }] },
  "readiness gate": gates("example.com/approved"),
  "scheduling gate": schedulingGates("example.com/approved"),
  "endless init": { ...UNREADY, initContainers: [{ name: "setup", image: "app:1" }] },
  "one per node": ONE_PER_NODE,
};

const rolling = (rollingUpdate) => ({ type: "RollingUpdate", rollingUpdate });
const SPECS = {
  Deployment: [
    {},
    { strategy: { type: "Recreate" } },
    { strategy: rolling({ maxSurge: 0, maxUnavailable: 1 }) },
    { strategy: rolling({ maxSurge: "100%", maxUnavailable: "50%" }) },
    { minReadySeconds: 2 },
  ],
  StatefulSet: [
    {},
    { podManagementPolicy: "Parallel" },
    { updateStrategy: { type: "OnDelete" } },
    { updateStrategy: rolling({ partition: 1 }) },
    { minReadySeconds: 2 },
  ],
  DaemonSet: [
    {},
    { updateStrategy: { type: "OnDelete" } },
    { updateStrategy: rolling({ maxSurge: 1, maxUnavailable: 0 }) },
  ],
  ReplicaSet: [{}, { minReadySeconds: 2 }],
  Job: [
    {},
    { completions: 3, parallelism: 2 },
    { completionMode: "Indexed", completions: 2, parallelism: 2 },
    { suspend: true },
  ],
  CronJob: [{}, { concurrencyPolicy: "Forbid" }, { suspend: true }],
};
const ROLLOUT_EDITS = ["template", "template", "scale", "delete a pod"];
const EDITS = {
  Deployment: [...ROLLOUT_EDITS, "pause"],
  StatefulSet: ROLLOUT_EDITS,
  DaemonSet: ["template", "delete a pod"],
  ReplicaSet: ROLLOUT_EDITS,
  Job: ["succeed", "succeed", "fail"],
  CronJob: ["run", "run", "succeed", "template"],
};

/** A workload's life: how it is created, its edits, and which faults are in which version of its template. */
export const anyRollout = fc.constantFrom("Deployment", "StatefulSet", ...Object.keys(SPECS)).chain((kind) =>
  fc.record({
    kind: fc.constant(kind),
    spec: fc.constantFrom(...SPECS[kind]),
    replicas: fc.constantFrom(0, 1, 1, 2, 2, 3),
    edits: fc.array(
      fc.record({ edit: fc.constantFrom(...EDITS[kind]), isMidRollout: fc.boolean(), replicas: fc.nat(3) }),
      { maxLength: 3 },
    ),
    faults: fc.array(
      fc.record({
        name: fc.constantFrom(...Object.keys(FAULTS)),
        from: fc.constantFrom(0, 0, 1),
        isReverted: fc.boolean(),
      }),
      { maxLength: 2 },
    ),
  }),
);

export const faultsIn = ({ faults }, version) =>
  faults.filter(({ from, isReverted }) => (isReverted ? version === from : version >= from));

/** The manifest with one version of its template. */
export function manifestOf(rollout, version) {
  const { kind, spec, replicas } = rollout;
  const changes = faultsIn(rollout, version).map(({ name }) => FAULTS[name]);
  const container = Object.assign(
    { name: "main", image: `app:${version + 1}` },
    ...changes.map((change) => change.container),
  );
  const inPod = Object.assign({ terminationGracePeriodSeconds: 1 }, ...changes, {
    container: undefined,
    containers: [container],
  });
  if (kind === "Job") return job(undefined, { backoffLimit: 0, ...spec }, inPod, { name: "web" });
  if (kind !== "CronJob") return workload(kind, { ...(kind === "DaemonSet" ? {} : { replicas }), ...spec }, inPod);
  const object = cronJob(jobSpec(undefined, {}, inPod), { name: "web" });
  return { ...object, spec: { ...object.spec, schedule: "0 0 29 2 *", ...spec } };
}
