/** Minimal good objects. A test makes its case by a small edit. */

export const podSpec = (spec = {}) => ({ containers: [{ name: "main", image: "app:1" }], ...spec });

export const gates = (...names) => ({ readinessGates: names.map((conditionType) => ({ conditionType })) });
export const schedulingGates = (...names) => ({ schedulingGates: names.map((name) => ({ name })) });

/** The test kubelet calls every pod ready, even one whose container cannot start. This gate stands in for that check. */
export const UNREADY = gates("test.example.com/started");

export const pod = (spec = {}, metadata = {}) => ({
  apiVersion: "v1",
  kind: "Pod",
  metadata: { name: "web", ...metadata },
  spec: podSpec(spec),
});

export const podWith = (conditions) => ({
  ...pod(),
  status: { conditions: Object.entries(conditions).map(([type, status]) => ({ type, status })) },
});

export const ownedBy = (kind, apiVersion = kind === "Job" ? "batch/v1" : "apps/v1") => ({
  ownerReferences: [{ apiVersion, kind, name: "parent", uid: "parent-uid", controller: true }],
});

export const deployment = (spec = {}, { name = "web", labels = {}, replicas = 1, metadata = {} } = {}) => ({
  apiVersion: "apps/v1",
  kind: "Deployment",
  metadata: { name, ...metadata },
  spec: {
    replicas,
    selector: { matchLabels: { app: name } },
    template: { metadata: { labels: { app: name, ...labels } }, spec: podSpec(spec) },
  },
});

export const jobSpec = (rules?, spec = {}, inPod = {}) => ({
  ...(rules && { podFailurePolicy: { rules } }),
  template: { spec: podSpec({ restartPolicy: "Never", ...inPod }) },
  ...spec,
});

export const job = (rules?, spec = {}, inPod = {}, metadata = {}) => ({
  apiVersion: "batch/v1",
  kind: "Job",
  metadata: { name: "report", ...metadata },
  spec: jobSpec(rules, spec, inPod),
});

export const cronJob = (spec, metadata = {}) => ({
  apiVersion: "batch/v1",
  kind: "CronJob",
  metadata: { name: "nightly", ...metadata },
  spec: { schedule: "0 3 * * *", jobTemplate: { spec } },
});

export const jobSet = (spec, failurePolicy?, name = "train") => ({
  apiVersion: "jobset.x-k8s.io/v1alpha2",
  kind: "JobSet",
  metadata: { name },
  spec: { failurePolicy, replicatedJobs: [{ name: "crew", template: { spec } }] },
});

export const onCodes = (action, operator, values, containerName?) => ({
  action,
  onExitCodes: { operator, values, ...(containerName !== undefined && { containerName }) },
});

export const onCondition = (action, type = "DisruptionTarget", status?) => ({
  action,
  onPodConditions: [{ type, ...(status !== undefined && { status }) }],
});

/** A container that runs a shell script. */
export const script = (name, text, more = {}) => ({ name, image: "busybox:1", command: ["sh", "-c", text], ...more });

/** A script that works until it is told to stop, and then exits with the code. */
export const onSigterm = (code) => `trap 'exit ${code}' TERM; echo ready; sleep 3600 & wait`;

export const restartOn = (operator, values, action = "Restart") => ({
  restartPolicy: "Never",
  restartPolicyRules: [{ action, exitCodes: { operator, values } }],
});

/** A Job whose one container has these fields too. */
export const jobWith = (fields, spec = {}, inPod = {}) =>
  job(undefined, spec, { containers: [{ name: "main", ...fields }], ...inPod });

export const SIDECAR = { initContainers: [{ name: "proxy", image: "proxy:1", restartPolicy: "Always" }] };
export const WINDOWS = { os: { name: "windows" } };
export const INDEXED = { completionMode: "Indexed", completions: 2, backoffLimitPerIndex: 1 };
export const OPTED_IN = { "podgate.dev/inject": "enabled" };

export const policyDocument = (keys = {}) => ({ apiVersion: "podgate.dev/v1alpha1", kind: "Policy", ...keys });

export function review(object, { old = undefined, user = "alice", groups = [], ...request } = {}) {
  const [group, version] = object.apiVersion.includes("/") ? object.apiVersion.split("/") : ["", object.apiVersion];
  return {
    apiVersion: "admission.k8s.io/v1",
    kind: "AdmissionReview",
    request: {
      uid: "uid-1",
      kind: { group, version, kind: object.kind },
      operation: old ? "UPDATE" : "CREATE",
      namespace: "shop",
      userInfo: { username: user, groups },
      object,
      oldObject: old ?? null,
      ...request,
    },
  };
}

/** A container's entry in a pod's status. */
export const containerStatus = (state, { name = "main", restartCount = 0 } = {}) => ({
  name,
  image: "app:1",
  imageID: "",
  ready: "running" in state,
  restartCount,
  state,
});
export const waitingIn = (reason, options?) =>
  containerStatus({ waiting: { reason, message: `kubelet says ${reason}` } }, options);

export const containersReady = (at = Date.now()) => ({
  type: "ContainersReady",
  status: "True",
  lastTransitionTime: new Date(at).toISOString(),
});

/** A StatefulSet, a DaemonSet or a ReplicaSet named web. */
export function workload(kind, spec = {}, inPod = {}) {
  const {
    spec: { replicas, ...common },
    ...rest
  } = deployment(inPod);
  return { ...rest, kind, spec: { ...common, ...(kind === "DaemonSet" ? {} : { replicas }), ...spec } };
}

/** No two pods of web share a node. */
export const ONE_PER_NODE = {
  affinity: {
    podAntiAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: [
        { topologyKey: "kubernetes.io/hostname", labelSelector: { matchLabels: { app: "web" } } },
      ],
    },
  },
};
