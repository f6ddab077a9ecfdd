import { readFileSync } from "node:fs";
import { get } from "node:https";
import { createInterface } from "node:readline";
import { setTimeout as wait } from "node:timers/promises";
import { conditionOf, pathOf } from "../cluster/harness/api.ts";
import { API_PORT } from "../cluster/harness/clients.ts";
import { startControlPlane } from "../cluster/harness/control-plane.ts";
import { containersReady, gates, policyDocument } from "../support/objects.ts";
import { scratch, startDaemon, until } from "../support/process.ts";
import { recordedReview } from "../support/recordings.ts";
import { quantile, report } from "./report.ts";
import { CHART_VALUES, memoryOf } from "./servers.ts";

const [PODS, GATED, FLOOD] = [20_000, 2000, 6000];
const [RATE, SECONDS, DELAY] = [50, 30, 3000];
const POLICY = policyDocument({
  readinessGates: [
    { conditionType: "a.test/held", setBy: { manual: {} } },
    { conditionType: "a.test/delay", setBy: { delay: `${DELAY}ms` } },
  ],
});

/** On a real API server with no kubelet, so the benchmark writes each gated pod's status. */
async function startBench() {
  const cluster = await startControlPlane({ apiOnly: true });
  const { api } = cluster;
  const { metadata, spec } = recordedReview("mutate-pod-by-replicaset").request.object;
  const create = async (namespace, name, ...gated) => {
    const pod = await api.create(
      {
        apiVersion: "v1",
        kind: "Pod",
        metadata: { name, labels: metadata.labels },
        spec: { ...spec, ...gates(...gated) },
      },
      namespace,
    );
    if (gated.length > 0) await api.setStatus(pod, { conditions: [containersReady()] });
  };
  const env = {
    ...cluster.env,
    NODE_OPTIONS: `${CHART_VALUES.controller.nodeOptions} --import=${new URL("peers/send-times.mjs", import.meta.url)}`,
  };
  const startController = () => startDaemon(["controller", `--policy=${scratch({ POLICY })}/POLICY`], { env });
  return { cluster, api, create, startController };
}

export async function controller() {
  const { cluster, api, create, startController } = await startBench();
  const first = await startController();
  const lags = await timeOpenings(cluster, "timed", create);
  reportLags(`From due to open at ${RATE} pods a second`, lags, first);
  report("  the earliest, ms", Math.min(...lags.map(({ lag }) => lag)), { atLeast: 0 });
  first.child.kill("SIGINT");

  await api.namespace("many");
  let made = lags.length;
  const worker = async () => {
    while (made++ < PODS) await create("many", `p${made}`, ...(made > PODS - GATED ? ["a.test/held"] : []));
  };
  await Promise.all(Array.from({ length: 8 }, worker));
  const running = await startController();
  const held = () => running.metric('podgate_held_pods{namespace="many",gate="a.test/held",state="false"');
  await until("every gate's condition", async () => (await held()) === GATED, 300_000);
  const before = await countWrites(api);
  if (before < PODS) throw new Error("the API server's count of writes was not found");
  // Longer than a watch lasts.
  await wait(75_000);
  report(`Controller's peak with ${PODS} pods, ${GATED} of them held, MiB`, memoryOf(running, "VmHWM"), {
    atMost: 200,
  });
  report("  writes of pods and Events in 75 idle seconds", (await countWrites(api)) - before, { atMost: 0 });
  const crowded = await timeOpenings(cluster, "crowded", create);
  reportLags("From due to open beside all those pods", crowded, running);
  await cluster.stop();
}

/** The controller meets the flood all at once, as after an outage. */
export async function flood() {
  const { cluster, api, create, startController } = await startBench();
  await api.namespace("flood");
  let flooded = 0;
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      while (flooded++ < FLOOD) await create("flood", `p${flooded}`, "a.test/delay");
    }),
  );
  const fresh = await startController();
  const openings = () => fresh.metric("podgate_gate_open_seconds_count");
  // Until its first list has ended, a controller sees no new pod in any namespace.
  await until("the first list", () => fresh.stdout.includes("pods listed"));
  const beside = await timeOpenings(cluster, "beside", create, { rate: 5, seconds: 4 });
  report(
    `From due to open beside a flood of ${FLOOD} in another namespace, worst, ms`,
    Math.max(...beside.map(({ lag }) => lag)),
    {
      atMost: 2000,
    },
  );
  report("  gates of the flood that were still to open by then", FLOOD + beside.length - (await openings()), {
    atLeast: 1,
  });
  await cluster.stop();
}

/** The write that opens a gate is the first that leaves once the gate is due. */
function reportLags(title, lags, { stderr }) {
  const sends = new Map();
  for (const [, path, time] of stderr.matchAll(/^sent ([^? ]+)\S* (\d+)$/gm))
    sends.set(path, [...(sends.get(path) ?? []), Number(time)]);
  const ours = lags.map(({ path, due }) => sends.get(path).find((time) => time >= due) - due);
  report(
    `${title}, 99th percentile, ms`,
    quantile(
      lags.map(({ lag }) => lag),
      0.99,
    ),
    { atMost: 1000 },
  );
  report("  podgate's share, from due to request sent", quantile(ours, 0.99));
  report(
    "  the API server's, from there to a watch",
    quantile(
      lags.map(({ lag }, index) => lag - ours[index]),
      0.99,
    ),
  );
}

async function countWrites(api) {
  const series = /^apiserver_request_total.*resource="(?:pods|events)".*verb="(?:PATCH|POST|PUT|DELETE)".* (\S+)$/gm;
  return [...(await api.call("GET", "/metrics")).text.matchAll(series)].reduce(
    (sum, [, count]) => sum + Number(count),
    0,
  );
}

/** For each pod, the time from its gate falling due until a watch shows it open. */
async function timeOpenings({ api, caFile }, namespace, create, { rate = RATE, seconds = SECONDS } = {}) {
  await api.namespace(namespace);
  const lags = new Map();
  let resourceVersion = "";
  const note = (line) => {
    const { object } = JSON.parse(line);
    resourceVersion = object.metadata.resourceVersion;
    if (conditionOf(object, "a.test/delay")?.status !== "True" || lags.has(object.metadata.name)) return;
    const due = Date.parse(conditionOf(object, "ContainersReady").lastTransitionTime) + DELAY;
    lags.set(object.metadata.name, { path: `${pathOf(object)}/status`, due, lag: Date.now() - due });
  };
  const options = { ca: readFileSync(caFile), headers: { authorization: "Bearer admin" } };
  const url = `https://127.0.0.1:${API_PORT}/api/v1/namespaces/${namespace}/pods?watch=true`;
  let watch;
  // The API server ends a watch that falls behind in a burst.
  const follow = () => {
    watch = get(`${url}&resourceVersion=${resourceVersion}`, options, (input) => {
      createInterface({ input })
        .on("error", () => {})
        .on("line", note);
      input.on("close", () => {
        if (lags.size === rate * seconds) return;
        console.log(`  (the benchmark's own watch ended after ${lags.size} gates, and was resumed)`);
        follow();
      });
    });
  };
  follow();
  await Promise.all(
    Array.from({ length: rate * seconds }, (_, index) =>
      wait((index * 1000) / rate).then(() => create(namespace, `p${index}`, "a.test/delay")),
    ),
  );
  await until("every gate to open", () => lags.size === rate * seconds);
  watch.destroy();
  return [...lags.values()];
}
