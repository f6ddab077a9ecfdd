import assert from "node:assert/strict";
import { startControlPlane } from "../cluster/harness/control-plane.ts";
import { until } from "../support/process.ts";
import { recordedReview } from "../support/recordings.ts";
import { interleave, median, ratios, report } from "./report.ts";
import { contenders, load, reviewFile } from "./servers.ts";

const BATCHES = 7;
const CREATES = 300;

/** Dry-run pod creates through the real API server, in namespaces that each have their own webhooks. */
export async function latency() {
  const cluster = await startControlPlane({ apiOnly: true });
  const { api } = cluster;
  const start = await contenders();
  const servers = { podgate: await start.podgate(), runtime: await start.runtime() };
  // Through a Service, the API server speaks HTTP/1.1 to both, as it does in a cluster.
  await api.create(
    {
      apiVersion: "v1",
      kind: "Service",
      metadata: { name: "webhook" },
      spec: { type: "ExternalName", externalName: "localhost" },
    },
    "default",
  );
  const register = (kind, route, name, { port }, namespaces) =>
    api.create({
      apiVersion: "admissionregistration.k8s.io/v1",
      kind: `${kind}WebhookConfiguration`,
      metadata: { name },
      webhooks: [
        {
          name: `${name}.example.com`,
          clientConfig: {
            service: { namespace: "default", name: "webhook", port, path: `/${route}` },
            caBundle: btoa(start.ca),
          },
          rules: [{ apiGroups: [""], apiVersions: ["v1"], resources: ["pods"], operations: ["CREATE"] }],
          namespaceSelector: {
            matchExpressions: [{ key: "kubernetes.io/metadata.name", operator: "In", values: namespaces }],
          },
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
    await register("Mutating", "mutate", name, server, [name, `${name}-both`]);
  }

  const { metadata, spec } = recordedReview("mutate-pod-by-replicaset").request.object;
  const pod = { apiVersion: "v1", kind: "Pod", metadata: { name: "web", labels: metadata.labels }, spec };
  const creates = {};
  for (const namespace of ["bare", "podgate", "runtime", "podgate-both", "runtime-both"]) {
    await api.namespace(namespace);
    creates[namespace] = async () => {
      const began = performance.now();
      const { text } = await api.dryRun(pod, namespace);
      const took = performance.now() - began;
      assert.equal(text.includes("podgate.dev/warm-up"), namespace !== "bare", text);
      return took;
    };
    await until(`the webhooks of ${namespace}`, creates[namespace]);
  }
  await interleave(500, creates);
  const batches = [];
  while (batches.length < BATCHES) batches.push(await interleave(CREATES, creates));
  const added = (name) => batches.map((batch) => median(batch[name]) - median(batch.bare));
  for (const [title, suffix] of [
    ["mutation", ""],
    ["mutation and validation", "-both"],
  ]) {
    report(`Median ms added to a pod create, ${title}`, added(`podgate${suffix}`));
    report("  to controller-runtime", ratios(added(`podgate${suffix}`), added(`runtime${suffix}`)), { atMost: 0.75 });
  }
  await cluster.stop();
}
