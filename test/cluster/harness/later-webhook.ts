import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { certificateFolder } from "../../support/certificates.ts";
import { pod } from "../../support/objects.ts";
import { until } from "../../support/process.ts";

export const ADD_LATER = "later.test/gate";

/** Someone else's mutating webhook, which runs after podgate's. It adds the readiness gate that a pod's annotation names. */
export async function startLaterWebhook(api) {
  const folder = await certificateFolder();
  const [cert, key, ca] = ["tls.crt", "tls.key", "ca.crt"].map((name) => readFileSync(join(folder, name), "utf8"));
  const server = createServer({ cert, key }, async (request, response) => {
    const { request: asked, apiVersion, kind } = await json(request);
    const { metadata, spec } = asked.object;
    const value = [...(spec.readinessGates ?? []), { conditionType: metadata.annotations[ADD_LATER] }];
    const patch = btoa(JSON.stringify([{ op: "add", path: "/spec/readinessGates", value }]));
    response.setHeader("content-type", "application/json");
    response.end(
      JSON.stringify({ apiVersion, kind, response: { uid: asked.uid, allowed: true, patchType: "JSONPatch", patch } }),
    );
  });
  await once(server.unref().listen(0, "127.0.0.1"), "listening");
  await api.create({
    apiVersion: "admissionregistration.k8s.io/v1",
    kind: "MutatingWebhookConfiguration",
    // Configurations run in the order of their names.
    metadata: { name: "z-later" },
    webhooks: [
      {
        name: "later.example.com",
        clientConfig: { url: `https://127.0.0.1:${server.address().port}`, caBundle: btoa(ca) },
        rules: [{ apiGroups: [""], apiVersions: ["v1"], resources: ["pods"], operations: ["CREATE"] }],
        matchConditions: [
          {
            name: "asked",
            expression: `has(object.metadata.annotations) && '${ADD_LATER}' in object.metadata.annotations`,
          },
        ],
        admissionReviewVersions: ["v1"],
        sideEffects: "None",
      },
    ],
  });
  const asking = pod({}, { annotations: { [ADD_LATER]: "a" } });
  await until("the later webhook", async () => (await api.dryRun(asking, "default")).json.spec.readinessGates);
}
