import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import {
  containersReady,
  containerStatus,
  gates,
  job,
  onCondition,
  pod,
  policyDocument,
  waitingIn,
} from "../support/objects.ts";
import { cleanUp, logLines, scratch, startDaemon, until } from "../support/process.ts";
import { conditionOf, pathOf } from "./harness/api.ts";
import { startControlPlane } from "./harness/control-plane.ts";

// Ways in which a controller can leave a cluster worse off than none. No kubelet runs these pods: the tests write their status.
const GROUP = "podgate.dev/group";
const UNSCHEDULED = { schedulerName: "none" };
const POLICY = policyDocument({
  readinessGates: [
    { conditionType: "a.test/quick", setBy: { delay: "1s" } },
    { conditionType: "a.test/manual", setBy: { manual: {} } },
  ],
  schedulingGates: [{ name: GROUP, setBy: { group: {} } }],
  stuckJobs: [{ match: {}, after: { ImagePullBackOff: "0s" } }],
});
let cluster, api, controller;
let witnesses = 0;

const control = (...flags) => startDaemon(["controller", ...flags], { env: cluster.env });
const withPolicy = (policy) => `--policy=${scratch({ policy })}/policy`;
const INSTALLED = ["--lease=podgate-system/podgate-controller", "--policy-configmap=podgate-system/podgate"];
const leads = (daemon) => daemon.metric("podgate_controller_leader");

const storePolicy = (name, namespace) =>
  api.create(
    { apiVersion: "v1", kind: "ConfigMap", metadata: { name }, data: { "policy.yaml": JSON.stringify(POLICY) } },
    namespace,
  );

async function readyPod(name, spec, namespace = "default", metadata = {}) {
  const created = await api.create(pod({ ...UNSCHEDULED, ...spec }, { name, ...metadata }), namespace);
  return api.setStatus(created, { conditions: [containersReady()] });
}
const opened = (object, gate) =>
  until(`${gate} to open`, async () => conditionOf(await api.reread(object), gate).status === "True");

/** Once a later pod's gate has opened, the controller has had its chance to act on all before it. */
const witness = async (gate = "a.test/quick") => opened(await readyPod(`witness-${witnesses++}`, gates(gate)), gate);

/** A further controller, which ends with the test. */
async function secondController(...flags) {
  const daemon = await control(...flags);
  onTestFinished(async () => {
    daemon.child.kill("SIGINT");
    await daemon.exited;
  });
  return daemon;
}

async function changeLeader() {
  controller.child.kill("SIGTERM");
  await controller.exited;
  controller = await control(...INSTALLED);
  await until("a leader", () => leads(controller));
}

async function stopCluster() {
  await cluster?.stop();
  cleanUp();
  cluster = undefined;
}

// The tests share a cluster, until one of them spoils and stops it.
beforeEach(async () => {
  if (cluster) return;
  ({ api } = cluster = await startControlPlane());
  await api.namespace("podgate-system");
  await storePolicy("podgate", "podgate-system");
  controller = await control(...INSTALLED);
  await until("a leader", () => leads(controller));
});
afterAll(stopCluster);

describe("a pod whose pull has failed before", () => {
  /** `events` has how many seconds ago the kubelet last got an Event of each reason past its limiter. */
  async function sparedPod(namespace, events) {
    const rules = [onCondition("FailJob", "ConfigIssue")];
    const created = await api.create(job(rules, {}, UNSCHEDULED), await api.namespace(namespace));
    const stuck = await api.firstPod(namespace);
    const kubeletSays = (reason, secondsAgo) => {
      const involvedObject = { kind: "Pod", ...stuck.metadata, fieldPath: "spec.containers{main}" };
      const lastTimestamp = new Date(Date.now() - secondsAgo * 1000).toISOString();
      const event = { apiVersion: "v1", kind: "Event", metadata: { generateName: "e" } };
      return api.create({ ...event, involvedObject, reason, lastTimestamp }, namespace);
    };
    for (const [reason, secondsAgo] of Object.entries(events)) await kubeletSays(reason, secondsAgo);
    await api.setStatus(stuck, { containerStatuses: [waitingIn("ImagePullBackOff")] });
    await expect
      .poll(() => api.events(created))
      .toMatchObject([{ message: expect.stringContaining("a new pull is under way") }]);
    expect((await api.reread(stuck)).metadata.deletionTimestamp).toBeUndefined();
    const jobFails = () => until("the Job to fail", async () => conditionOf(await api.reread(created), "Failed"));
    return { stuck, kubeletSays, jobFails };
  }

  test("is spared while Events show a new pull, until an Event says that it failed too", async () => {
    const { kubeletSays, jobFails } = await sparedPod("pulling", { Failed: 60, Pulling: 30 });
    await kubeletSays("Failed", 0);
    await jobFails();
  });

  test.each([
    ["the last Event is an old failure", "limited", { Pulling: 500, Failed: 240, BackOff: 200 }],
    ["the last Event is an old pull", "warnings-limited", { Failed: 500, Pulling: 200 }],
    ["there is no Event", "silent", {}],
  ])("is spared when %s, until its status shows a new failure", async (_name, namespace, events) => {
    const { stuck, jobFails } = await sparedPod(namespace, events);
    await api.setStatus(stuck, { containerStatuses: [waitingIn("ErrImagePull")] });
    await jobFails();
  });
});

test("a disrupted pod that counts as succeeded is told of once, and one that counts as failed is not", async () => {
  const disrupted = async (name, rules, isSlow) => {
    const created = await api.create(
      job(rules, { backoffLimit: 0 }, { ...UNSCHEDULED, nodeName: "absent" }),
      await api.namespace(name),
    );
    const victim = await api.firstPod(name);
    // Kubernetes resets this condition on a live pod once it is two minutes old.
    const condition = { type: "DisruptionTarget", status: "True", lastTransitionTime: new Date().toISOString() };
    await api.setStatus(victim, { phase: "Running", conditions: [condition] });
    if (name !== "kept") await api.delete(pathOf(victim));
    if (isSlow) await until("the count", async () => (await api.reread(created)).status.failed);
    await api.setStatus(victim, {
      phase: "Succeeded",
      containerStatuses: [containerStatus({ terminated: { exitCode: 0 } })],
    });
    if (name !== "kept") await api.call("DELETE", `${pathOf(victim)}?gracePeriodSeconds=0`);
    return created;
  };
  const [slow, ...told] = [
    await disrupted("slow", undefined, true),
    await disrupted("gone", [onCondition("Ignore")]),
    await disrupted("kept"),
  ];
  for (const each of told)
    await expect.poll(() => api.events(each)).toMatchObject([{ type: "Warning", reason: "CompletedByDisruption" }]);
  await expect.poll(() => controller.metric("podgate_completed_by_disruption_total")).toBe(2);
  await changeLeader();
  await witness();
  expect(await api.events(slow)).toEqual([]);
  expect(await controller.metric("podgate_completed_by_disruption_total"), "the new leader's count").toBe(0);
});

test("a group's replacement is released after its peers have finished, and a new or resumed run waits for all its pods", async () => {
  const namespace = await api.namespace("gang");
  const run = (name, parallelism) => {
    const object = job(
      undefined,
      { completions: 2, parallelism },
      { ...UNSCHEDULED, schedulingGates: [{ name: GROUP }] },
      { name },
    );
    object.spec.template.metadata = { labels: { [GROUP]: "a" }, annotations: { "podgate.dev/group-size": "2" } };
    return api.create(object, namespace);
  };
  const live = async (name) =>
    (await api.pods(namespace, `job-name=${name}`)).filter(
      ({ status, metadata }) => status.phase === "Pending" && !metadata.deletionTimestamp,
    );
  const states = async (name) => (await live(name)).map(({ spec }) => (spec.schedulingGates ? "held" : "released"));
  const staysHeld = async (name) => {
    await expect.poll(() => states(name)).toEqual(["held"]);
    await witness();
    expect(await states(name)).toEqual(["held"]);
  };
  await run("first", 2);
  await expect.poll(() => states("first")).toEqual(["released", "released"]);
  const second = await run("second", 1);
  await staysHeld("second");

  const [done, lost] = await live("first");
  await api.setStatus(done, { phase: "Succeeded" });
  await api.setStatus(lost, { phase: "Failed" });
  await changeLeader();
  await expect.poll(() => states("first")).toEqual(["released"]);
  await api.setStatus((await live("first"))[0], { phase: "Succeeded" });
  await staysHeld("second");

  await api.patch(pathOf(second), { spec: { parallelism: 2 } });
  await expect.poll(() => states("second")).toEqual(["released", "released"]);
  await api.patch(pathOf(second), { spec: { suspend: true } });
  await expect.poll(() => api.pods(namespace, "job-name=second")).toEqual([]);
  await api.patch(pathOf(second), { spec: { suspend: false, parallelism: 1 } });
  await staysHeld("second");
});

test("a replica with no policy does not take a free Lease, until it has one", async () => {
  const lease = "/apis/coordination.k8s.io/v1/namespaces/default/leases/spare";
  const unfit = await secondController("--lease=default/spare", "--policy-configmap=default/late");
  await until("its first look", () => api.get(lease));
  await witness();
  expect(await leads(unfit), "its leader metric").toBe(0);
  expect((await api.get(lease)).spec.holderIdentity, "the Lease's holder").toBeUndefined();
  await storePolicy("late", "default");
  await until("it to lead", () => leads(unfit));
});

test("a laptop's controller serves its own gate, says that it is not alone, and writes nothing else", async () => {
  const marked = (gate) => ({ annotations: { "podgate.dev/gates": gate } });
  const held = [
    await readyPod("theirs", gates("a.test/manual"), "default", marked("a.test/manual")),
    await readyPod("dropped", gates("a.test/gone"), "default", marked("a.test/gone")),
  ];
  const versions = async () =>
    (await Promise.all(held.map(api.reread))).map(({ metadata }) => metadata.resourceVersion);
  for (const each of held)
    await until(
      "the installed controller's condition",
      async () => (await api.reread(each)).status.conditions.length > 1,
    );
  const before = await versions();
  const readinessGates = [
    { conditionType: "a.test/mine", setBy: { delay: "2s" } },
    { conditionType: "a.test/gone", setBy: { external: {} } },
  ];
  const laptop = await secondController(withPolicy(policyDocument({ readinessGates })));
  await witness("a.test/mine");
  expect(await versions()).toEqual(before);
  expect(logLines(laptop)).toContainEqual(
    expect.objectContaining({ level: "warn", lease: "podgate-system/podgate-controller" }),
  );
});

test("after etcd is restored, the gates that are closed again are opened, and so are new ones", async () => {
  // Kubernetes' own controllers would need a restart after this.
  onTestFinished(stopCluster);
  const gated = await api.create(pod({ ...UNSCHEDULED, ...gates("a.test/quick") }, { name: "restored" }), "default");
  const restore = await cluster.snapshot();
  for (let index = 0; index < 300; index++)
    await api.patch(pathOf(gated), { metadata: { labels: { write: `${index}` } } });
  const { metadata: newest } = await api.reread(gated);
  await restore();
  const { metadata } = await api.setStatus(gated, { conditions: [containersReady()] });
  expect(Number(metadata.resourceVersion)).toBeLessThan(Number(newest.resourceVersion));
  await opened(gated, "a.test/quick");
  await witness();
});
