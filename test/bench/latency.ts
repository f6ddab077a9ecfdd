import assert from "node:assert/strict";
import fc from "fast-check";
import { mutatingConfiguration, rendered } from "../cluster/harness/configuration.ts";
import { startControlPlane } from "../cluster/harness/control-plane.ts";
import { review } from "../support/objects.ts";
import { request, until } from "../support/process.ts";
import { recordedReview } from "../support/recordings.ts";
import { median, ratios, report } from "./report.ts";
import { contenders, load, reviewFile } from "./servers.ts";

const BATCHES = 5;
const CREATES = 300;

const ONLY_IN = (...values) => ({ key: "kubernetes.io/metadata.name", operator: "In", values });

/** Dry-run pod creates through the real API server, in namespaces that each have their own webhooks. */
export async function latency() {
  const cluster = await startControlPlane({ apiOnly: true });
  const { api } = cluster;
  const start = await contenders();
  const { metadata, spec } = recordedReview("mutate-pod-by-replicaset").request.object;
  const pod = {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "web", labels: metadata.labels },
    spec: { ...spec, readinessGates: undefined },
  };
  const plainPod = {
    ...pod,
    metadata: { name: "web", labels: { ...metadata.labels, "podgate.dev/inject": undefined } },
  };

  const podgate = await start.podgate();
  const headers = { "content-type": "application/json" };
  const { json } = await request(`${podgate.url}/mutate`, { ca: start.ca, headers, body: review(pod) });
  const { patch, patchType } = json.response;
  const servers = { podgate, runtime: await start.runtime(), node: await start.baseline({ patch, patchType }) };

  // Through a Service, the API server speaks HTTP/1.1 to each, as it does in a cluster.
  const service = {
    apiVersion: "v1",
    kind: "Service",
    metadata: { name: "webhook" },
    spec: { type: "ExternalName", externalName: "localhost" },
  };
  await api.create(service, "default");
  const clientConfig = ({ port }, route) => ({
    service: { namespace: "default", name: "webhook", port, path: `/${route}` },
    caBundle: btoa(start.ca),
  });
  const register = (kind, route, name, server, namespaces) =>
    api.create({
      apiVersion: "admissionregistration.k8s.io/v1",
      kind: `${kind}WebhookConfiguration`,
      metadata: { name },
      webhooks: [
        {
          name: `${name}.example.com`,
          clientConfig: clientConfig(server, route),
          rules: [{ apiGroups: [""], apiVersions: ["v1"], resources: ["pods"], operations: ["CREATE"] }],
          namespaceSelector: { matchExpressions: [ONLY_IN(...namespaces)] },
          admissionReviewVersions: ["v1"],
          sideEffects: "None",
        },
      ],
    });
  for (const [name, server] of Object.entries(servers)) {
    // A server that has run for a while has had its code optimised.
    for (const route of ["mutate", "validate"])
      await load(`${server.url}/${route}`, reviewFile(`${route}-pod-by-replicaset`), 5);
    await register("Validating", "validate", name, server, [`${name}-both`]);
    await register("Mutating", "mutate", name, server, [
      name,
      `${name}-both`,
      ...(server === podgate ? ["chart"] : []),
    ]);
  }
  const scoped = await mutatingConfiguration(
    { webhooks: { mutating: { scope: "policy" } } },
    clientConfig(podgate, "mutate"),
  );
  for (const webhook of scoped.webhooks) webhook.namespaceSelector.matchExpressions.push(ONLY_IN("outside"));
  await api.create({ ...scoped, metadata: { name: "scoped" } });

  // The chart's own conditions decide whether the injected gate is validated.
  const validating = await rendered("validating-webhooks", {});
  const [gatesEntry] = validating.webhooks;
  gatesEntry.namespaceSelector.matchExpressions.push(ONLY_IN("chart"));
  gatesEntry.clientConfig = clientConfig(podgate, "validate");
  await api.create({ ...validating, metadata: { name: "chart" }, webhooks: [gatesEntry] });

  const timing = (object, namespace, isGated) => async () => {
    const began = performance.now();
    const { text } = await api.dryRun(object, namespace);
    const took = performance.now() - began;
    assert.equal(text.includes("podgate.dev/warm-up"), isGated, text);
    return took;
  };
  const creates = {};
  // Two namespaces without a webhook show the noise.
  for (const namespace of [
    "bare",
    "twin",
    "outside",
    "podgate",
    "node",
    "runtime",
    "chart",
    "podgate-both",
    "runtime-both",
  ]) {
    await api.namespace(namespace);
    const isHooked = !["bare", "twin", "outside"].includes(namespace);
    creates[namespace] = timing(isHooked ? pod : plainPod, namespace, isHooked);
    await until(`the webhooks of ${namespace}`, creates[namespace]);
  }
  await until("the scoped webhooks", timing(pod, "outside", true));
  // Each create pays for some of the garbage of the one before, so the order is shuffled.
  const shuffled = async (rounds) => {
    const times = Object.fromEntries(Object.keys(creates).map((name) => [name, []]));
    const orders = fc.shuffledSubarray(Object.keys(creates), { minLength: Object.keys(creates).length });
    for (const name of fc.sample(fc.noBias(orders), rounds).flat()) times[name].push(await creates[name]());
    return times;
  };
  await shuffled(500);
  const batches = [];
  while (batches.length < BATCHES) batches.push(await shuffled(CREATES));
  const added = (name) => batches.map((batch) => median(batch[name]) - median(batch.bare));
  report("Median ms added to a pod create outside the scope", added("outside"));
  report("  to controller-runtime's mutation", ratios(added("outside"), added("runtime")), { atMost: 0.05 });
  report("  the noise: the same for a second namespace with no webhook", ratios(added("twin"), added("runtime")));
  report("Median ms added by a mutation", added("podgate"));
  report("  to a bare Node.js server that returns the same patch", ratios(added("podgate"), added("node")), {
    atMost: 1.1,
  });
  report("  to controller-runtime", ratios(added("podgate"), added("runtime")));
  report("Median ms added by the chart's webhooks, with only an injected gate", added("chart"));
  report("  to mutation and validation", ratios(added("chart"), added("podgate-both")));
  report("Median ms added by mutation and validation", added("podgate-both"));
  report("  to controller-runtime", ratios(added("podgate-both"), added("runtime-both")));
  await cluster.stop();
}
