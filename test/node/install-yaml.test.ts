import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, inject, test } from "vitest";
import { packageRelease } from "../cluster/harness/packaging.ts";
import { NAMESPACE } from "../cluster/harness/release.ts";
import { gates, pod } from "../support/objects.ts";
import { connectNode, eventually } from "./harness/cluster.ts";

const cluster = connectNode(inject("state"));
afterAll(cluster.uninstall);

test("install.yaml works through the manual's kustomization, can be applied again with no failed call, and can be deleted", async () => {
  const folder = await packageRelease(["--image=absent"]);
  const [, kustomization] = /```yaml\n(resources: \[install.yaml][^]*?)```/.exec(
    readFileSync("docs/install.md", "utf8"),
  );
  // An emulated node answers slowly, and a call that times out would count as failed.
  const patient = {
    target: { kind: "MutatingWebhookConfiguration" },
    patch: '[{"op": "replace", "path": "/webhooks/0/timeoutSeconds", "value": 30}]',
  };
  writeFileSync(
    join(folder, "kustomization.yaml"),
    `${kustomization.replace("name: podgate,", "name: absent,")}patches: [${JSON.stringify(patient)}]\n`,
  );

  await cluster.kubectl(["apply", "-k", folder]);
  await cluster.kubectl(["rollout", "status", "deployment", "-n", NAMESPACE, "--timeout=10m"]);
  await eventually("an injected gate", cluster.injects);
  await eventually("a denial", async () =>
    (await cluster.api.dryRun(pod(gates("Ready")), "default")).text.includes("gate-never-true"),
  );

  const { failures } = await cluster.underLoad(async () => {
    await cluster.kubectl(["apply", "-k", folder]);
    await cluster.kubectl(["rollout", "status", "deployment", "-n", NAMESPACE, "--timeout=10m"]);
  }, 200);
  expect(failures).toEqual([]);

  await cluster.kubectl(["delete", "-k", folder]);
  const kinds =
    "mutatingwebhookconfigurations,validatingwebhookconfigurations,validatingadmissionpolicies,clusterroles,namespaces";
  expect(await cluster.kubectl(["get", kinds, "-o=name"])).not.toContain("podgate");
});
