import { delimiter } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { deployment, job } from "../support/objects.ts";
import { cleanUp, podgate, scratch, until } from "../support/process.ts";
import { startControlPlane } from "./harness/control-plane.ts";

// The remedy of hook-needs-later-object, followed to the letter with the real Helm.

let cluster, api;
beforeAll(async () => void ({ api } = cluster = await startControlPlane()));
afterAll(() => cluster?.stop().then(cleanUp));

const account = (name, annotations = {}) => ({
  apiVersion: "v1",
  kind: "ServiceAccount",
  metadata: { name, annotations },
});
const hook = (serviceAccountName) =>
  job(
    undefined,
    {},
    { serviceAccountName, schedulerName: "none" },
    { annotations: { "helm.sh/hook": "pre-install,pre-upgrade" } },
  );
const APP = [account("shop"), deployment({ serviceAccountName: "shop" })];

const chartOf = (objects) =>
  scratch({
    "Chart.yaml": stringify({ apiVersion: "v2", name: "shop", version: "1.0.0" }),
    "templates/all.yaml": objects.map((object) => stringify(object)).join("---\n"),
  });

async function findingsIn(chart) {
  const env = { PATH: cluster.bin + delimiter + process.env.PATH };
  return JSON.parse((await podgate(["check", chart, "--format=json"], { env })).stdout).findings;
}

async function remediedChart() {
  const [{ rule, remedy }] = await findingsIn(chartOf([...APP, hook("shop")]));
  expect(rule).toBe("hook-needs-later-object");
  expect(remedy).toMatch(/^Add a copy of the ServiceAccount under a new name/);
  const annotations = Object.fromEntries(
    [...remedy.matchAll(/(helm\.sh\S+): "(.*?)"/g)].map(([, key, value]) => [key, value]),
  );
  const chart = chartOf([...APP, account("shop-hook", annotations), hook("shop-hook")]);
  expect(await findingsIn(chart)).toEqual([]);
  return chart;
}

/** No process runs on this node, so the test ends the hook's pod, once Kubernetes has been able to create it. */
async function deploy(chart, namespace) {
  const release = cluster.helm(["upgrade", "--install", "shop", chart, "-n", namespace, "--timeout=80s"]);
  const pod = await until("the hook's pod", async () =>
    (await api.pods(namespace, "job-name=report")).find(({ status }) => status.phase === "Pending"),
  );
  await api.setStatus(pod, { phase: "Succeeded" });
  await release;
}

const accountIn = (namespace) => api.get(`/api/v1/namespaces/${namespace}/serviceaccounts/shop`);

test("a first install works, and so does the next upgrade", async () => {
  const chart = await remediedChart();
  const namespace = await api.namespace("fresh");
  await deploy(chart, namespace);
  const installed = await accountIn(namespace);
  await deploy(chart, namespace);
  expect((await accountIn(namespace)).metadata.uid).toBe(installed.metadata.uid);
});

test("an installed release keeps its ServiceAccount, and can still create pods", async () => {
  const namespace = await api.namespace("installed");
  await cluster.helm(["install", "shop", chartOf(APP), "-n", namespace]);
  const installed = await accountIn(namespace);
  await deploy(await remediedChart(), namespace);
  expect((await accountIn(namespace)).metadata.uid).toBe(installed.metadata.uid);
  await cluster.kubectl(["scale", "deployment/web", "--replicas=2", "-n", namespace]);
  await expect.poll(() => api.pods(namespace, "app=web")).toHaveLength(2);
});

test("making the original a hook deletes it, as the remedy warns", async () => {
  const namespace = await api.namespace("harmed");
  await cluster.helm(["install", "shop", chartOf(APP), "-n", namespace]);
  const asHook = account("shop", { "helm.sh/hook": "pre-install", "helm.sh/hook-weight": "-1" });
  await deploy(chartOf([asHook, APP[1], hook("shop")]), namespace);
  await expect(accountIn(namespace)).rejects.toThrow("404");
});
