import { readFileSync } from "node:fs";
import { get } from "node:https";
import { createInterface } from "node:readline";
import { setTimeout as wait } from "node:timers/promises";
import { conditionOf } from "../cluster/harness/api.ts";
import { API_PORT, startControlPlane } from "../cluster/harness/control-plane.ts";
import { containersReady, gates, policyDocument } from "../support/objects.ts";
import { scratch, startDaemon, until } from "../support/process.ts";
import { recordedReview } from "../support/recordings.ts";
import { quantile, report } from "./report.ts";
import { CHART_VALUES, memoryOf } from "./servers.ts";

const [PODS, GATED] = [20_000, 2000];
const [RATE, SECONDS, DELAY] = [50, 30, 3000];
const POLICY = policyDocument({
  readinessGates: [
    { conditionType: "a.test/held", setBy: { manual: {} } },
    { conditionType: "a.test/delay", setBy: { delay: `${DELAY}ms` } },
  ],
});

/** On a real API server with no kubelet, so the benchmark writes each gated pod's status. */
export async function controller() {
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
  for (const namespace of ["many", "timed"]) await api.namespace(namespace);
  let made = 0;
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      while (made++ < PODS) await create("many", `p${made}`, ...(made % (PODS / GATED) === 0 ? ["a.test/held"] : []));
    }),
  );

  const env = { ...cluster.env, NODE_OPTIONS: CHART_VALUES.controller.nodeOptions };
  const running = await startDaemon(["controller", `--policy=${scratch({ POLICY })}/POLICY`], { env });
  report("Controller at its start, MiB", memoryOf(running, "VmRSS"));
  await until(
    "every gate's condition",
    async () => (await running.metric('podgate_held_pods{namespace="many",gate="a.test/held",state="false"')) === GATED,
    300_000,
  );
  const writes = async () =>
    [
      ...(await api.call("GET", "/metrics")).text.matchAll(
        /^apiserver_request_total.*resource="(?:pods|events)".*verb="(?:PATCH|POST|PUT|DELETE)".* (\S+)$/gm,
      ),
    ].reduce((sum, [, count]) => sum + Number(count), 0);
  const before = await writes();
  if (before < PODS) throw new Error("the API server's count of writes was not found");
  // Longer than a watch lasts.
  await wait(75_000);
  report("Controller's writes in 75 idle seconds", (await writes()) - before, { atMost: 0 });

  const lags = new Map();
  const options = { ca: readFileSync(cluster.caFile), headers: { authorization: "Bearer admin" } };
  const watch = get(`https://127.0.0.1:${API_PORT}/api/v1/namespaces/timed/pods?watch=true`, options, (input) =>
    createInterface({ input })
      .on("error", () => {})
      .on("line", (line) => {
        const { object } = JSON.parse(line);
        if (conditionOf(object, "a.test/delay")?.status !== "True" || lags.has(object.metadata.name)) return;
        lags.set(
          object.metadata.name,
          Date.now() - Date.parse(conditionOf(object, "ContainersReady").lastTransitionTime) - DELAY,
        );
      }),
  );
  await Promise.all(
    Array.from({ length: RATE * SECONDS }, (_, index) =>
      wait((index * 1000) / RATE).then(() => create("timed", `p${index}`, "a.test/delay")),
    ),
  );
  await until("every gate to open", () => lags.size === RATE * SECONDS);
  watch.destroy();
  report(`From due to written at ${RATE} pods a second, 99th percentile, ms`, quantile([...lags.values()], 0.99), {
    atMost: 1000,
  });
  report("  the earliest, ms", Math.min(...lags.values()), { atLeast: 0 });
  report(`Controller's peak with ${PODS} pods, ${GATED} of them held, MiB`, memoryOf(running, "VmHWM"), {
    atMost: 200,
  });
  await cluster.stop();
}
