import { appendFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { anyOrder, JOB_GATE_POLICY, playOrder } from "../support/job-gate-orders.ts";
import { pod } from "../support/objects.ts";
import { cleanUp, scratch, startDaemon, until } from "../support/process.ts";
import { SEED } from "../support/seed.ts";
import { API_PORT, kubeconfig } from "./harness/clients.ts";
import { startControlPlane } from "./harness/control-plane.ts";
import { IS_OLDEST } from "./harness/go-tools.ts";
import { cuttableRelay } from "./harness/relay.ts";

let cluster;
beforeAll(async () => void (cluster = await startControlPlane({ apiOnly: true })));
afterAll(() => cluster?.stop().then(cleanUp));

test("on a real API server, in any order of events, no pod starts early, and no workload waits twice", async () => {
  const { api, caFile } = cluster;
  const link = await cuttableRelay(API_PORT);
  const folder = scratch({
    policy: {
      ...JOB_GATE_POLICY,
      readinessGates: [{ conditionType: "a.test/missed", match: { namespaces: ["probes"] }, setBy: { external: {} } }],
    },
    kubeconfig: kubeconfig("admin", caFile, link.port),
  });
  const listings = () => controller.stdout.split("pods listed").length - 1;
  const start = () => startDaemon(["controller", `--policy=${folder}/policy`, `--kubeconfig=${folder}/kubeconfig`]);
  let controller = await start();
  let probes = 0;
  await api.namespace("probes");

  const world = {
    api,
    endsAtOnce: IS_OLDEST,
    eventually: (what, holds) => until(what, holds, 60_000),
    async isWatching() {
      await api.create(pod({}, { name: `probe-${++probes}` }), "probes");
      const seen = () => controller.metric('podgate_missed_gate_pods{namespace="probes"');
      return until("the probe", async () => listings() > 0 && (await seen()) === probes);
    },
    editPolicy: () => appendFileSync(`${folder}/policy`, "\n# edited"),
    async restart() {
      controller.child.kill("SIGKILL");
      controller = await start();
    },
    async loseWatches({ afterCatchingUp }) {
      if (afterCatchingUp) await world.isWatching();
      link.cut();
    },
  };
  const tally = { passed: 0, againWithoutJob: 0, heldByDisruption: 0 };
  const orders = fc.sample(fc.noBias(anyOrder), { seed: SEED, numRuns: Number(process.env.ORDERS ?? 10) });
  for (const [index, order] of orders.entries()) {
    const namespace = await api.namespace(`order-${index}`);
    await playOrder(order, { ...world, namespace }, tally).catch((cause) => {
      throw new Error(`${JSON.stringify(order)}\n${controller.stdout.slice(-2000)}`, { cause });
    });
  }
  expect(tally.passed).toBeGreaterThan(0);
}, 1_800_000);
