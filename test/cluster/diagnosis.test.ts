import { afterAll, beforeAll, describe, test } from "vitest";
import { explained } from "../support/core.ts";
import {
  deployment,
  gates,
  job,
  jobSet,
  jobSpec,
  onCondition,
  ONE_PER_NODE,
  pod,
  policyDocument,
  workload,
} from "../support/objects.ts";
import { cleanUp, scratch, startDaemon, until } from "../support/process.ts";
import { conditionOf, customKind, pathOf } from "./harness/api.ts";
import { startControlPlane } from "./harness/control-plane.ts";
import { diagnosisIn } from "./harness/diagnosis.ts";
import { IS_OLDEST } from "./harness/go-tools.ts";

// What one real node cannot produce. The controllers are real. Other nodes' statuses and Events are written to match.
let cluster, api;
beforeAll(async () => {
  ({ api } = cluster = await startControlPlane());
  await customKind(api, "elbv2.k8s.aws", "v1beta1", "TargetGroupBinding");
  await customKind(api, "argoproj.io", "v1alpha1", "Rollout");
  await customKind(api, "jobset.x-k8s.io", "v1alpha2", "JobSet");
});
afterAll(() => cluster?.stop().then(cleanUp));

const sceneFor = async (name) => diagnosisIn(cluster, await api.namespace(name));
const rolledOut = ({ kubectl }, target) => kubectl("rollout", "status", target, "--timeout=2m");
const newVersion = ({ kubectl }, target) => kubectl("set", "env", target, "VERSION=2");
const whenReady = (object) =>
  until("Ready", async () => conditionOf(await api.reread(object), "Ready")?.status === "True");
const ago = (minutes) => new Date(Date.now() - minutes * 60_000).toISOString();
const ownedBy = ({ apiVersion, kind, metadata: { name, uid } }) => ({
  ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
});
const QUICK = { terminationGracePeriodSeconds: 1 };
const UNPLACEABLE = { nodeSelector: { size: "huge" } };

function report(
  { metadata: { namespace, name, uid } },
  reason,
  message,
  { type = "Warning", minutes = 0, container = "main" } = {},
) {
  const involvedObject = {
    apiVersion: "v1",
    kind: "Pod",
    namespace,
    name,
    uid,
    fieldPath: `spec.containers{${container}}`,
  };
  const [firstTimestamp, lastTimestamp] = [ago(minutes), ago(minutes)];
  return api.create(
    {
      apiVersion: "v1",
      kind: "Event",
      metadata: { generateName: `${name}.` },
      involvedObject,
      reason,
      message,
      type,
      firstTimestamp,
      lastTimestamp,
    },
    namespace,
  );
}

/** A node with no kubelet. Its taint keeps away all pods but those of `on`. The node controller waits a minute before it misses one. */
async function silentNode(name, ready = "True") {
  const taints = [{ key: "only", value: name, effect: "NoSchedule" }];
  const capacity = { cpu: "8", memory: "8Gi", pods: "20" };
  const conditions = [
    {
      type: "Ready",
      status: ready,
      message: "Kubelet stopped posting node status.",
      lastHeartbeatTime: ago(0),
      lastTransitionTime: ago(0),
    },
  ];
  await api.create({
    apiVersion: "v1",
    kind: "Node",
    metadata: { name },
    spec: { taints },
    status: { capacity, conditions },
  });
  return { nodeName: name, tolerations: [{ operator: "Exists" }] };
}

const status = (more) => [{ name: "main", image: "app:1", imageID: "", restartCount: 0, ready: false, ...more }];
const CREATING = {
  conditions: [{ type: "PodReadyToStartContainers", status: "False" }],
  containerStatuses: status({ state: { waiting: { reason: "ContainerCreating" } } }),
};
const RUNNING = (ready) => ({
  phase: "Running",
  conditions: ["Ready", "ContainersReady"].map((type) => ({
    type,
    status: ready ? "True" : "False",
    lastTransitionTime: ago(0),
  })),
  containerStatuses: status({ ready, started: true, state: { running: { startedAt: ago(5) } } }),
});

test.concurrent.for([
  [
    "FailedPrepareDynamicResources",
    "Failed to prepare dynamic resources: driver gpu.example.com is not registered",
    "device",
    "driver's pod",
  ],
  ["FailedMapVolume", 'MapVolume.SetUpDevice failed for volume "disk" : no such device', "mount", "Correct the volume"],
  ["NetworkNotReady", "network is not ready: NetworkPluginNotReady", "sandbox", "network plugin"],
])("the Event %s names a cause", async ([reason, message, cause, words], { expect }) => {
  const scene = await sceneFor(reason.toLowerCase());
  await scene.create(job(undefined, {}, await silentNode(scene.namespace)));
  const waiting = await api.firstPod(scene.namespace);
  await api.setStatus(waiting, CREATING);
  await report(waiting, reason, message);
  expect((await scene.whenAnswered("job/report", `blocked ${cause}`, { words })).diagnosis[0].evidence).toBe(message);
});

test.concurrent(
  "a container that is not ready is named without an Event, and from a combined one",
  async ({ expect }) => {
    const scene = await sceneFor("probed");
    const containers = [{ name: "main", image: "app:1", readinessProbe: { tcpSocket: { port: 1 } } }];
    await scene.create(deployment({ containers, ...(await silentNode("probed")) }));
    const probed = await api.firstPod("probed");
    await api.setStatus(probed, RUNNING(false));
    await scene.whenAnswered("deploy/web", "blocked probe", { words: "no Event says why" });
    await report(probed, "Unhealthy", "(combined from similar events): Readiness probe failed: 503");
    expect((await scene.explain("deploy/web")).diagnosis).toMatchObject([
      { cause: "probe", evidence: "Readiness probe failed: 503" },
    ]);
  },
);

test.concurrent(
  "a slow pull after an old failed mount is no failed mount, for check and for the metric",
  async ({ expect }) => {
    const scene = await sceneFor("slow-pull");
    await scene.create(job(undefined, {}, await silentNode("slow-pull")));
    const waiting = await api.firstPod("slow-pull");
    await api.setStatus(waiting, CREATING);
    await report(waiting, "FailedMount", "timed out", { minutes: 20 });
    const controller = await startDaemon(["controller", `--policy=${scratch({ policy: policyDocument() })}/policy`], {
      env: cluster.env,
    });
    const mounts = () => controller.metric('podgate_stuck_job_pods{namespace="slow-pull",cause="mount"');
    expect(await scene.stuck()).toMatchObject([{ name: "report", cause: "mount" }]);
    await expect.poll(mounts).toBe(1);
    await report(waiting, "Pulling", 'Pulling image "app:1"', { type: "Normal" });
    expect(await scene.stuck()).toEqual([]);
    await expect.poll(mounts).toBeFalsy();
  },
);

test.concurrent("a volume that the old pod has on another node is freed by Recreate", async ({ expect }) => {
  const scene = await sceneFor("volume");
  const claim = { accessModes: ["ReadWriteOnce"], storageClassName: "" };
  await api.create({
    apiVersion: "v1",
    kind: "PersistentVolume",
    metadata: { name: "disk" },
    spec: { ...claim, capacity: { storage: "1Gi" }, hostPath: { path: "/none" } },
  });
  await scene.create({
    apiVersion: "v1",
    kind: "PersistentVolumeClaim",
    metadata: { name: "data" },
    spec: { ...claim, volumeName: "disk", resources: { requests: { storage: "1Gi" } } },
  });
  const volumes = [{ name: "data", persistentVolumeClaim: { claimName: "data" } }];
  const web = await scene.create(deployment({ volumes, ...QUICK }));
  await rolledOut(scene, "deploy/web");
  await api.patch(pathOf(web), { spec: { template: { spec: await silentNode("volume") } } });
  const others = async () => (await api.pods("volume")).filter(({ spec }) => spec.nodeName !== "volume");
  const next = await until("the new pod", async () =>
    (await api.pods("volume")).find(({ spec }) => spec.nodeName === "volume"),
  );
  await api.setStatus(next, CREATING);
  await report(
    next,
    "FailedAttachVolume",
    'Multi-Attach error for volume "disk" Volume is already used by pod(s) web-1',
  );
  await scene.follow(await scene.whenAnswered("deploy/web", "blocked mount old-pod", { words: "No pod serves until" }));
  await expect.poll(others).toEqual([]);
  // With the volume free, the node's kubelet would start the pod.
  await api.setStatus(await api.firstPod("volume"), RUNNING(true));
  await rolledOut(scene, "deploy/web");
});

test.concurrent(
  "a dead node uses up a DaemonSet's maxUnavailable, and its pod is not called Ready",
  async ({ expect }) => {
    const scene = await sceneFor("dead-node");
    const { tolerations } = await silentNode("dead", "Unknown");
    const nodeSelectorTerms = ["node-1", "dead"].map((name) => ({
      matchFields: [{ key: "metadata.name", operator: "In", values: [name] }],
    }));
    const affinity = { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } } };
    await scene.create(workload("DaemonSet", {}, { affinity, tolerations, ...QUICK }));
    const lost = await until("its pod", async () =>
      (await api.pods("dead-node")).find(({ spec }) => spec.nodeName === "dead"),
    );
    const running = RUNNING(true);
    await api.setStatus(lost, {
      ...running,
      conditions: [{ ...running.conditions[0], status: "False" }, running.conditions[1]],
    });
    expect((await scene.cli("explain", `pod/${lost.metadata.name}`, "--verbose")).stdout).not.toContain("Ready: True");
    await scene.whenAnswered(`pod/${lost.metadata.name}`, "blocked node");
    await newVersion(scene, "ds/web");
    const answer = await scene.whenAnswered("ds/web", "blocked node", { words: "raise that to 2 or more" });
    expect(answer.diagnosis[0].commands).toBeUndefined();
    expect(await scene.stuck("--stuck-after=2s")).toMatchObject([{ kind: "DaemonSet", cause: "node" }]);
  },
);

describe.concurrent("a Job whose pod is evicted from a lost node", () => {
  const IGNORES = [onCondition("Ignore", "DisruptionTarget", "True")];
  const OUT_OF_SERVICE = "node.kubernetes.io/out-of-service=nodeshutdown:NoExecute";

  /** The real taint manager evicts the pod, since it tolerates no taint with that effect. */
  async function loseNodeUnder(name, rules, spec = {}) {
    const scene = await sceneFor(name);
    const { nodeName } = await silentNode(name, "Unknown");
    const created = await scene.create(job(rules, spec, { nodeName, ...QUICK }));
    const first = await api.firstPod(name);
    await api.setStatus(first, RUNNING(true));
    await cluster.kubectl(["taint", "node", name, "lost=yes:NoExecute"]);
    await until("the eviction", async () => (await api.reread(created)).status.terminating);
    const { effect } = explained(job(rules, spec)).jobs[0].failures.find(({ event }) => event === "node-lost");
    const isReplaced = async () => (await api.pods(name)).some(({ metadata }) => metadata.uid !== first.metadata.uid);
    return { ...scene, created, effect, isReplaced };
  }

  test("is rerun at once without a failure policy, and counted", async ({ expect }) => {
    const { created, effect, isReplaced } = await loseNodeUnder("lost-plain");
    expect(effect).toMatch(/^counted/);
    await expect.poll(isReplaced).toBe(true);
    expect((await api.reread(created)).status.failed).toBe(1);
  });

  test.for([
    ["tainted", (name) => ["taint", "node", name, OUT_OF_SERVICE]],
    ["deleted", (name) => ["delete", "node", name]],
  ])("hangs under one, until the node is %s", async ([how, command], { expect }) => {
    const scene = await loseNodeUnder(`lost-${how}`, IGNORES);
    expect(scene.effect).toMatch(/^hangs until.*not counted$/);
    // Longer than the ten seconds after which a failed pod is replaced.
    const answer = await scene.whenAnswered("job/report", "blocked node", { flags: ["--stuck-after=15s"] });
    expect([answer.outlook.fate, await scene.isReplaced()]).toEqual(["waits-for-node", false]);

    await cluster.kubectl(command(scene.namespace));
    await until("a new pod", scene.isReplaced, 150_000, 500);
    expect((await api.reread(scene.created)).status).not.toHaveProperty("failed");
  });

  test.for([
    ["policy", IGNORES],
    ["plain", undefined],
  ])("gets only FailureTarget at its deadline, or Failed on 1.30: %s", async ([name, rules], { expect }) => {
    const scene = await loseNodeUnder(`lost-deadline-${name}`, rules, { activeDeadlineSeconds: 20 });
    const types = async () => (await api.reread(scene.created)).status.conditions?.map(({ type }) => type);
    await expect.poll(types).toEqual([IS_OLDEST ? "Failed" : "FailureTarget"]);
    if (IS_OLDEST) return;
    expect((await scene.explain("job/report")).ending.message).toContain("only FailureTarget");

    await cluster.kubectl(["taint", "node", scene.namespace, OUT_OF_SERVICE]);
    await expect.poll(types).toEqual(["FailureTarget", "Failed"]);
  });
});

test.concurrent(
  "a StatefulSet with no rollingUpdate gets its partition before its pod is deleted",
  async ({ expect }) => {
    const scene = await sceneFor("no-partition");
    const web = await scene.create(
      workload("StatefulSet", { updateStrategy: { type: "RollingUpdate" } }, { ...UNPLACEABLE, ...QUICK }),
    );
    await scene.whenAnswered("sts/web", "blocked unschedulable");
    await api.patch(pathOf(web), { spec: { template: { spec: { nodeSelector: null } } } });
    expect((await api.reread(web)).spec.updateStrategy).toEqual({ type: "RollingUpdate" });
    await scene.follow(await scene.whenAnswered("sts/web", "blocked unschedulable outdated-template"));
    await rolledOut(scene, "sts/web");
  },
);

test.concurrent("an old pod is not told to stop while its node is being removed", async ({ expect }) => {
  const scene = await sceneFor("removed");
  const tolerations = [{ key: "only", value: "removed" }];
  await silentNode("removed");
  await cluster.kubectl(["label", "node", "removed", "pool=removed", "kubernetes.io/hostname=removed"]);
  await scene.create(deployment({ ...ONE_PER_NODE, nodeSelector: { pool: "removed" }, tolerations, ...QUICK }));
  await api.setStatus(
    await until("a scheduled pod", async () => (await api.pods("removed")).find(({ spec }) => spec.nodeName)),
    RUNNING(true),
  );
  await newVersion(scene, "deploy/web");
  expect((await scene.whenAnswered("deploy/web", "blocked unschedulable old-pod")).diagnosis[0].commands).toHaveLength(
    1,
  );

  await cluster.kubectl(["taint", "node", "removed", "ToBeDeletedByClusterAutoscaler=1:NoSchedule"]);
  expect((await scene.explain("deploy/web")).diagnosis.flatMap(({ commands = [] }) => commands)).toEqual([]);
});

test.concurrent("a forced delete is offered only once the node is gone", async ({ expect }) => {
  const scene = await sceneFor("lost-node");
  const web = await scene.create(workload("StatefulSet", {}, { ...(await silentNode("lost", "Unknown")), ...QUICK }));
  await api.delete(pathOf(await api.firstPod("lost-node")));
  await api.patch(pathOf(web), { spec: { template: { spec: { nodeName: null, tolerations: null } } } });
  expect(
    (await scene.whenAnswered("sts/web", "blocked node")).diagnosis.flatMap(({ commands = [] }) => commands),
  ).toEqual([]);
  await api.delete("/api/v1/nodes/lost");
  await scene.follow(await scene.whenAnswered("sts/web", "blocked node", { words: "force the pod's deletion" }));
  await rolledOut(scene, "sts/web");
});

test.concurrent(
  "a pod with the gate of a deleted TargetGroupBinding is deleted, and not opened",
  async ({ expect }) => {
    const scene = await sceneFor("stale-gate");
    const binding = await scene.create({
      apiVersion: "elbv2.k8s.aws/v1beta1",
      kind: "TargetGroupBinding",
      metadata: { name: "web" },
    });
    // The set adopts a pod that has the gate, as if the gate had been injected.
    await scene.create(pod({ ...gates("target-health.elbv2.k8s.aws/web"), ...QUICK }, { labels: { app: "web" } }));
    const web = await scene.create(workload("ReplicaSet"));
    await scene.whenAnswered("rs/web", "blocked readiness-gate");
    await api.delete(pathOf(binding));
    await scene.follow(
      await scene.whenAnswered("rs/web", "blocked readiness-gate stale-gate", { words: "Delete the pod" }),
    );
    await expect.poll(async () => (await api.reread(web)).status.availableReplicas).toBe(1);
  },
);

const hostPort = { containers: [{ name: "main", image: "app:1", ports: [{ containerPort: 80, hostPort: 8080 }] }] };
const surging = { updateStrategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } } };
test.concurrent.for([
  ["port", workload("DaemonSet", surging, { ...hostPort, ...QUICK }), "blocked unschedulable old-pod"],
  ["quota", workload("Deployment", { replicas: 2 }, QUICK), "blocked no-pod old-pod"],
  [
    "on-delete",
    workload("StatefulSet", { replicas: 2, updateStrategy: { type: "OnDelete" } }, QUICK),
    "blocked update-strategy",
  ],
  ["paused", workload("Deployment", {}, QUICK), "suspended suspended"],
])("the commands for a rollout held by %s finish it", async ([name, object, expected], { expect }) => {
  const scene = await sceneFor(name);
  const target = `${object.kind}/web`;
  if (name === "quota") await scene.kubectl("create", "quota", "pods", "--hard=pods=2");
  await scene.create(object);
  await scene.whenAnswered(target, "done");
  if (name === "paused") await scene.kubectl("rollout", "pause", target);
  await newVersion(scene, target);
  await scene.follow(await scene.whenAnswered(target, expected));
  await rolledOut(scene, target);
  await expect
    .poll(async () => (await api.pods(name)).map(({ spec }) => spec.containers[0].env?.[0].value))
    .toEqual(Array(object.spec.replicas ?? 1).fill("2"));
});

test.concurrent(
  "a manual gate is not listed as stuck, and its command names the cluster and opens it",
  async ({ expect }) => {
    const scene = await sceneFor("manual");
    const policy = `--policy=${scratch({ policy: policyDocument({ readinessGates: [{ conditionType: "example.com/go", setBy: { manual: {} } }] }) })}/policy`;
    const held = await scene.create(pod(gates("example.com/go")));
    await scene.create(deployment(gates("example.com/go")));
    await scene.create(deployment(gates("example.com/unknown"), { name: "other" }));
    const flags = [policy, "--stuck-after=2s", "--context=test", `--kubeconfig=${cluster.env.KUBECONFIG}`];
    for (const target of ["deploy/web", "deploy/other"])
      await scene.whenAnswered(target, "blocked readiness-gate", { flags });
    expect(await scene.stuck(...flags)).toMatchObject([{ name: "other" }]);
    const answer = await scene.whenAnswered(`pod/${held.metadata.name}`, "blocked readiness-gate", { flags });
    expect(answer.diagnosis[0].commands).toEqual([
      expect.stringContaining(`--kubeconfig ${cluster.env.KUBECONFIG} --context test`),
    ]);
    await scene.follow(answer);
    await whenReady(held);
  },
);

test.concurrent("a Deployment whose ReplicaSet is refused says why, until the quota is raised", async ({ expect }) => {
  const scene = await sceneFor("no-set");
  await scene.kubectl("create", "quota", "sets", "--hard=count/replicasets.apps=0");
  await expect.poll(() => scene.kubectl("get", "quota", "sets", "-ojsonpath={.status.used}")).toContain("replicasets");
  await scene.create(deployment());
  await scene.whenAnswered("deploy/web", "blocked no-pod", { words: "Raise the ResourceQuota sets" });
  expect(await scene.stuck("--stuck-after=2s")).toMatchObject([{ cause: "no-pod" }]);
  await scene.kubectl("delete", "quota", "sets");
  await scene.whenAnswered("deploy/web", "done");
});

test.concurrent("it shows that the Deployment's controller has given up", async ({ expect }) => {
  const scene = await sceneFor("deadline");
  await scene.create(workload("Deployment", { progressDeadlineSeconds: 2 }, UNPLACEABLE));
  await scene.whenAnswered("deploy/web", "blocked unschedulable", { flags: [] });
  expect((await scene.cli("explain", "deploy/web")).stdout).toMatch(
    /^Deployment deadline\/web is blocked: 0 of 1 pod available[^]*ProgressDeadlineExceeded/,
  );
});

test.concurrent("a Job past its deadline leads to the Events of the pod that never started", async ({ expect }) => {
  const scene = await sceneFor("job-deadline");
  await scene.create(job(undefined, { activeDeadlineSeconds: 8 }, UNPLACEABLE));
  const command = await until(
    "the command",
    async () => /ever started: kubectl (.*)/.exec((await scene.cli("explain", "job/report")).stdout)?.[1],
  );
  expect(await cluster.kubectl(command.replaceAll("'", "").split(" "))).toContain("FailedScheduling");
});

test.concurrent("an affinity to a pod in another namespace is met once the term names it", async () => {
  const [scene, other] = [await sceneFor("affinity"), await sceneFor("affinity-peer")];
  await other.create(pod({}, { labels: { role: "peer" } }));
  const beside = (more = {}) => {
    const term = { labelSelector: { matchLabels: { role: "peer" } }, topologyKey: "kubernetes.io/hostname", ...more };
    return { affinity: { podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [term] } } };
  };
  const created = await scene.create(deployment(beside()));
  for (const words of ["a pod with role In peer in the namespace affinity", "add it to the term's namespaces"])
    await scene.whenAnswered("deploy/web", "blocked unschedulable", { words });
  await api.patch(pathOf(created), { spec: { template: { spec: beside({ namespaces: ["affinity-peer"] }) } } });
  await scene.whenAnswered("deploy/web", "done");
});

test.concurrent("a Job's failed pods say why they failed", async ({ expect }) => {
  const scene = await sceneFor("failed");
  await scene.create(job(undefined, { completions: 3, parallelism: 3, backoffLimit: 2 }, await silentNode("failed")));
  const pods = await until("three pods", async () => (await api.pods("failed")).length === 3 && api.pods("failed"));
  const ended = (terminated, more = {}) => ({
    phase: "Failed",
    containerStatuses: status({ state: { terminated } }),
    ...more,
  });
  const ends = [
    ended({ exitCode: 137, reason: "OOMKilled" }),
    ended({ exitCode: 3, message: "no such table" }),
    ended({ exitCode: 143 }, { reason: "DeadlineExceeded" }),
  ];
  await Promise.all(pods.map((each, index) => api.setStatus(each, ends[index])));
  await scene.whenAnswered("job/report", "failed");
  const { stdout } = await scene.cli("explain", "job/report");
  for (const why of ["exited with 137 (OOMKilled)", "exited with 3: no such table", "DeadlineExceeded"])
    expect(stdout).toContain(why);
});

test.concurrent("another kind is found by discovery, and diagnosed through what it owns", async ({ expect }) => {
  const scene = await sceneFor("custom");
  const [rollout, set] = [
    await scene.create({ apiVersion: "argoproj.io/v1alpha1", kind: "Rollout", metadata: { name: "web" }, spec: {} }),
    await scene.create(jobSet(jobSpec())),
  ];
  await scene.whenAnswered("rollout/web", "unknown");
  await scene.create({ ...workload("ReplicaSet", {}, UNPLACEABLE), metadata: { name: "web-1", ...ownedBy(rollout) } });
  await scene.create(job(undefined, {}, { serviceAccountName: "absent" }, ownedBy(set)));
  await scene.whenAnswered("rollouts.argoproj.io/web", "blocked unschedulable", { words: "In its ReplicaSet web-1" });
  await scene.whenAnswered("jobset/train", "blocked no-pod", { words: "In its Job report" });
  const typo = await scene.cli("explain", "deploymnet/web");
  expect(typo.code).toBe(2);
  expect(typo.stderr).toMatch(/no kind.*deploymnet.*deployment/i);
});

test.concurrent("a CronJob's stuck run is listed once, and one that is never due is not", async ({ expect }) => {
  const scene = await sceneFor("cron");
  const create = (name, schedule, spec) =>
    scene.create({
      apiVersion: "batch/v1",
      kind: "CronJob",
      metadata: { name },
      spec: { schedule, jobTemplate: { spec: jobSpec(undefined, {}, UNPLACEABLE) }, ...spec },
    });
  await create("never", "0 0 31 2 *", {});
  await create("leap", "0 0 29 2 *", {});
  await create("late", "0 0 29 2 *", { startingDeadlineSeconds: 0 });
  await scene.whenAnswered("cj/leap", "done");
  await scene.kubectl("create", "job", "run", "--from=cronjob/leap");
  await scene.whenAnswered("cj/leap", "blocked unschedulable");
  await scene.whenAnswered("cj/never", "blocked schedule");
  expect((await scene.stuck("--stuck-after=2s")).map(({ kind, name }) => `${kind}/${name}`).sort()).toEqual([
    "CronJob/late",
    "Job/run",
  ]);
});

test.concurrent(
  "with only the view role it answers, says what it could not see, and takes nothing hidden for gone",
  async ({ expect }) => {
    const scene = await sceneFor("viewer");
    await scene.kubectl("create", "rolebinding", "view", "--clusterrole=view", "--user=viewer");
    await scene.create(deployment(gates("target-health.elbv2.k8s.aws/web")));
    const flags = ["--as=viewer", "--stuck-after=2s"];
    const { unseen, diagnosis } = await scene.whenAnswered("deploy/web", "blocked readiness-gate", { flags });
    expect(diagnosis).toHaveLength(1);
    expect(unseen.toSorted()).toEqual([
      expect.stringContaining("Nodes could not"),
      expect.stringContaining("TargetGroupBindings could not"),
    ]);
    expect(await scene.stuck(...flags)).toMatchObject([{ name: "web", cause: "readiness-gate" }]);
  },
);
