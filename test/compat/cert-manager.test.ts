import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CONFIGURATIONS, FAIL_CLOSED, NAMESPACE, startChartCluster } from "../cluster/harness/release.ts";
import { until } from "../support/process.ts";
import { certManager } from "./tools.ts";

let cluster, api;

async function certificateIn(secret) {
  const { data } = await api.get(`/api/v1/namespaces/${NAMESPACE}/secrets/${secret}`);
  return atob(data["tls.crt"]);
}

/** cert-manager renews a Certificate whose duration has changed. */
async function renew(name, secret, duration) {
  const before = await certificateIn(secret);
  const path = `/apis/cert-manager.io/v1/namespaces/${NAMESPACE}/certificates/${name}`;
  await api.patch(path, { spec: { duration } }, "application/merge-patch+json");
  return until(`a new ${name}`, () => certificateIn(secret).then((now) => now !== before && now));
}

async function renewLeaf(duration) {
  const expiry = Date.parse(new X509Certificate(await renew("podgate", "podgate-tls", duration)).validTo) / 1000;
  // The kubelet refreshes a volume about once a minute, or when its pod changes.
  await cluster.kubectl([
    "annotate",
    "pods",
    "--all",
    "--overwrite",
    "-n",
    NAMESPACE,
    `example.com/refresh=${duration}`,
  ]);
  const served = () =>
    Promise.all(cluster.runner.live("webhook").map(({ metric }) => metric("podgate_certificate_expiry")));
  await expect.poll(served).toEqual([expiry, expiry]);
}

beforeAll(async () => {
  ({ api } = cluster = await startChartCluster());
  const definitions = join(certManager(), "crds");
  for (const file of readdirSync(definitions).filter((name) => name.endsWith(".yaml")))
    await cluster.kubectl(
      ["create", "-f-"],
      readFileSync(join(definitions, file), "utf8").replace(/^.*\{\{.*\n/gm, ""),
    );
  // kubectl gives up on a definition that has no conditions yet.
  await until("the definitions", () => cluster.kubectl(["wait", "--for=condition=Established", "crd", "--all"]));
  for (const program of ["controller", "cainjector"])
    cluster.launch(join(certManager(), program), "--kubeconfig=admin.kubeconfig", "--leader-elect=false");
});
afterAll(() => cluster?.stop());

test("cert-manager issues the first certificate, and no call fails through renewals of the leaf and the CA", async () => {
  await cluster.install({ ...FAIL_CLOSED, tls: { mode: "cert-manager" } });
  await until("the webhook", cluster.injects);
  const bundles = async () =>
    new Set(
      (await Promise.all(CONFIGURATIONS.map(api.get))).flatMap(({ webhooks }) =>
        webhooks.map(({ clientConfig }) => atob(clientConfig.caBundle)),
      ),
    );
  const { failures } = await cluster.underLoad(async () => {
    await renewLeaf("2000h");
    const authority = await renew("podgate-root", "podgate-root", "80000h");
    await expect.poll(bundles).toEqual(new Set([authority]));
    await renewLeaf("1900h");
  });
  expect(failures).toEqual([]);
  expect(cluster.runner.crashes).toEqual([]);
});
