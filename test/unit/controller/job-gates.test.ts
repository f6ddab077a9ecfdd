import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";
import fc from "fast-check";
import { Registry } from "prom-client";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Controller } from "../../../src/controller/controller.ts";
import { ControllerMetrics } from "../../../src/controller/metrics.ts";
import { policyOf } from "../../support/core.ts";
import { anyOrder, endedStatus, JOB_GATES, playOrder, waitingFor } from "../../support/job-gate-orders.ts";
import { deployment, job, ownedBy, pod, workload } from "../../support/objects.ts";
import { memoryCluster } from "./memory-cluster.ts";

const realWait = timers.setTimeout;
/** Fake timers leave this one alone. */
const fakeWait = (delay, value, { signal } = {}) =>
  new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(signal.reason);
    const abort = () => reject(signal.reason);
    signal?.addEventListener("abort", abort, { once: true });
    setTimeout(() => (signal?.removeEventListener("abort", abort), resolve(value)), delay);
  });
function useWait(wait) {
  timers.setTimeout = wait;
  syncBuiltinESMExports();
}

const POLICY = policyOf({ schedulingGates: [JOB_GATES] });
const RECORD = "/api/v1/namespaces/shop/configmaps/podgate-passed-gates";
const pass = (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds);

beforeEach(() => {
  vi.useFakeTimers();
  useWait(fakeWait);
});
afterEach(() => {
  vi.useRealTimers();
  useWait(realWait);
});

function worldOf(seed = 1, current = POLICY) {
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const { client, ...memory } = memoryCluster(random);
  const [policy, registry] = [{ current }, new Registry()];
  const metrics = new ControllerMetrics(registry);
  const log = { info() {}, warn() {}, error: (fields) => expect.unreachable(JSON.stringify(fields)) };
  const start = () =>
    new Controller({
      cluster: client,
      policy,
      excludedNamespaces: [],
      allowsLoopback: false,
      isBesideInstalled: () => false,
      metrics,
      log,
    });
  let controller = start();
  const { api } = memory;
  return {
    ...memory,
    start,
    registry,
    namespace: "shop",
    isWatching: () => controller.pods?.isCurrent && memory.isWatchingPods(),
    loseWatches: ({ afterCatchingUp }) => pass(afterCatchingUp ? 1000 : 0).then(memory.loseWatches),
    stop: () => controller.stop(),
    editPolicy: () => controller.policyChanged(),
    restart() {
      controller.stop();
      controller = start();
    },
    between: () => pass(random() < 0.5 ? 0 : random() * 600),
    async eventually(what, holds) {
      for (let waited = 0; !(await holds().catch(() => false)); waited += 200) {
        if (waited > 30_000)
          throw new Error(
            `gave up waiting for ${what}: ${JSON.stringify(api.pods().map(({ metadata, spec, status }) => [metadata.name, spec.schedulingGates, status]))}`,
          );
        await pass(200);
      }
    },
    /** A pod of a StatefulSet, which is its own top owner. */
    waiter: (name, jobs, uid = "set", more = {}) =>
      api.create(
        pod(waitingFor(...jobs), {
          name,
          ownerReferences: [{ ...ownedBy("StatefulSet").ownerReferences[0], uid }],
          ...more,
        }),
        "shop",
      ),
    completed: (name) => api.create({ ...job(undefined, {}, {}, { name }), status: endedStatus("complete") }, "shop"),
    gatesOf: (name) =>
      api.get(`/api/v1/namespaces/shop/pods/${name}`).spec.schedulingGates.map((gate) => gate.name.split("/")[1]),
    record: () => JSON.parse(api.get(RECORD).data["record.json"]),
    setRecord: (text) =>
      api.patch(RECORD, { metadata: { name: "podgate-passed-gates" }, data: { "record.json": text } }, "apply"),
  };
}

test("in any order of events, no pod starts early, and no workload waits twice", async () => {
  const numRuns = Number(process.env.ORDERS ?? 300);
  const tally = { passed: 0, againWithoutJob: 0, heldByDisruption: 0 };
  await fc.assert(
    fc.asyncProperty(anyOrder, fc.integer({ min: 1, max: 1e9 }), async (order, seed) => {
      vi.clearAllTimers();
      const world = worldOf(seed);
      await pass(1000);
      await playOrder(order, world, tally).finally(world.stop);
    }),
    { numRuns, endOnFailure: true },
  );
  // A few orders need not meet every case.
  expect(Math.min(...Object.values(tally))).toBeGreaterThanOrEqual(Math.floor(numRuns / 100) * 2);
}, 600_000);

test("a pod waits for each of its Jobs, under one name in the metrics, and leaves no watch behind", async () => {
  const world = worldOf();
  await pass(1000);
  const idle = world.watchCount();
  world.waiter("web", ["a", "b", "c"]);
  world.completed("b");
  await pass(5000);
  expect(world.gatesOf("web")).toEqual(["a", "c"]);
  expect(await world.registry.metrics()).toContain(
    'held_pods{namespace="shop",gate="job.podgate.dev/*",state="scheduling"} 1\n',
  );
  for (const name of ["a", "c"]) world.completed(name);
  await pass(5000);
  expect(world.gatesOf("web")).toEqual([]);
  expect(await world.registry.metrics()).not.toMatch(/job.podgate.dev\/\w/);
  expect(world.watchCount()).toBe(idle);
});

test.each([
  ["a policy without the gate, and a forged mark", {}, ["a"]],
  ["a deadline that holds", { schedulingGates: [{ ...JOB_GATES, deadline: { after: "1m" } }] }, ["a"]],
  ["a deadline that opens", { schedulingGates: [{ ...JOB_GATES, deadline: { after: "1m", then: "open" } }] }, []],
])("after ten minutes with %s, the gates are %3$j, and nothing is recorded", async (_name, keys, left) => {
  const world = worldOf(1, policyOf(keys));
  world.waiter("web", ["a"], "set", { annotations: { "podgate.dev/gates": "job.podgate.dev/a" } });
  await pass(600_000);
  expect(world.gatesOf("web")).toEqual(left);
  expect(world.record).toThrow("not found");
});

test.each(["{", "[]", '{"version":2}', '{"version":1,"disrupted":{},"workloads":{"set":{"jobs":["a"]}}}'])(
  "the damaged record %s opens nothing, is reported, and stays until it is deleted",
  async (text) => {
    const world = worldOf();
    world.setRecord(text);
    world.completed("a");
    world.waiter("web", ["a"]);
    await pass(60_000);
    expect([world.gatesOf("web"), world.api.get(RECORD).data["record.json"]]).toEqual([["a"], text]);
    expect(world.api.pods()[0].status.conditions).toMatchObject([{ reason: "RecordUnusable" }]);
    world.api.delete(RECORD);
    await pass(20_000);
    expect(world.gatesOf("web")).toEqual([]);
  },
);

test("the record keeps the twenty names last used, in its stored format", async () => {
  const world = worldOf();
  const { metadata } = world.api.create({ ...workload("StatefulSet"), metadata: { name: "parent" } }, "shop");
  const names = Array.from({ length: 21 }, (_, index) => `m${index}`);
  for (const [index, name] of [...names.slice(0, 20), "m0", "m20"].entries()) {
    world.completed(name);
    world.waiter(`web-${index}`, [name], metadata.uid);
    await pass(4000);
  }
  const jobs = [...names.slice(2, 20), "m0", "m20"];
  expect(world.record()).toEqual({
    version: 1,
    workloads: { [metadata.uid]: { group: "apps", kind: "StatefulSet", name: "parent", jobs } },
    disrupted: {},
  });
});

test("an entry goes only when a read shows that its object is gone, and a full record makes room that way", async () => {
  const world = worldOf();
  const alive = world.api.create(deployment(), "shop").metadata.uid;
  const entry = (kind, group = "apps", jobs = ["a"]) => ({ group, kind, name: "web", jobs });
  const workloads = {
    [alive]: entry("Deployment"),
    replaced: entry("Deployment", "apps", ["x".repeat(899_700)]),
    custom: entry("Rollout", "argoproj.io"),
  };
  world.setRecord(JSON.stringify({ version: 1, workloads, disrupted: { gone: "m1" } }));
  const { metadata } = world.api.create({ ...workload("StatefulSet"), metadata: { name: "parent" } }, "shop");
  world.completed("a");
  world.waiter("web", ["a"], metadata.uid);
  await pass(30_000);
  expect([Object.keys(world.record().workloads), world.record().disrupted]).toEqual([
    [alive, "custom", metadata.uid],
    {},
  ]);
});

test("a name that is wanted again in the middle of a list of Jobs is found", async () => {
  const world = worldOf();
  world.completed("first");
  for (let index = 0; index < 600; index++) world.completed(`other-${index}`);
  world.waiter("keeps-the-list", ["absent"]);
  world.waiter("one", ["first"], "a");
  await world.eventually("the first pod", async () => world.gatesOf("one").length === 0);
  await pass(500);
  world.waiter("two", ["first"], "b");
  await pass(60_000);
  expect(world.gatesOf("two")).toEqual([]);
});

test("two controllers at once lose no entry", async () => {
  const world = worldOf();
  const other = world.start();
  const uids = Array.from({ length: 20 }, (_, index) => `rollout-${index}`);
  for (const uid of uids) {
    const ownerReferences = [{ ...ownedBy("Rollout", "argoproj.io/v1").ownerReferences[0], uid }];
    world.completed(uid);
    world.waiter(uid, [uid], uid, { ownerReferences });
    await pass(50);
  }
  await pass(60_000);
  other.stop();
  expect(Object.keys(world.record().workloads).sort()).toEqual(uids.sort());
});

test("a new leader opens a new pod's gate before its list has ended", async () => {
  const world = worldOf(1, policyOf({ schedulingGates: [{ name: "a.test/now", setBy: { delay: "0s" } }] }));
  // Listing these takes about forty seconds.
  for (let index = 0; index < 3000; index++) world.api.create(pod({}, { name: `old-${index}` }), "shop");
  await pass(1000);
  world.api.create(pod({ schedulingGates: [{ name: "a.test/now" }] }), "shop");
  await pass(1000);
  expect(world.gatesOf("web")).toEqual([]);
});
