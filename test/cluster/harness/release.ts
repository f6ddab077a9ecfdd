import { join } from "node:path";
import { stringify } from "yaml";
import { OPTED_IN, pod } from "../../support/objects.ts";
import { cleanUp, ROOT, until } from "../../support/process.ts";
import { startControlPlane } from "./control-plane.ts";
import { startPodRunner } from "./pod-runner.ts";

export const NAMESPACE = "podgate-system";
export const CHART = join(ROOT, "charts/podgate");
export const CONFIG_MAP = `/api/v1/namespaces/${NAMESPACE}/configmaps/podgate`;
export const CONFIGURATIONS = ["mutating", "validating"].map(
  (phase) => `/apis/admissionregistration.k8s.io/v1/${phase}webhookconfigurations/podgate`,
);
export const FAIL_CLOSED = { webhooks: { mutating: { failurePolicy: "Fail" }, validating: { failurePolicy: "Fail" } } };
const REPLICAS = "app.kubernetes.io/component in (webhook,controller)";

/** Ways to install, change and load podgate in a cluster. `logs` gives what explains a failed install. */
export function releaseIn(cluster, logs, timeout = "90s") {
  const { api } = cluster;
  const helm = (verb, chart, values, flags) =>
    cluster
      .helm([verb, "podgate", chart, "-n", NAMESPACE, "-f-", "--wait", `--timeout=${timeout}`, ...flags], values)
      .catch(async (error) => {
        throw new Error(`${error.message}\n${await logs()}`);
      });
  return {
    injects: async () =>
      (await api.dryRun(pod({}, { labels: OPTED_IN }), "default")).json.spec?.readinessGates !== undefined,
    install: (values = {}, chart = CHART) => helm("install", chart, values, ["--create-namespace"]),
    upgrade: (values = {}, ...flags) => helm("upgrade", CHART, values, flags),
    editPolicy: (policy) =>
      api.patch(`${CONFIG_MAP}?fieldManager=kubectl-edit`, {
        data: { "policy.yaml": typeof policy === "string" ? policy : stringify(policy) },
      }),

    /** Creates opted-in pods, as dry runs, while the action runs. Gives the calls that failed or missed their gate. */
    async underLoad(action, pause = 20) {
      const failures = [];
      let calls = 0;
      let isDone = false;
      const worker = async () => {
        for (const deadline = Date.now() + 600_000; !isDone && Date.now() < deadline; calls++) {
          const answer = await api.dryRun(pod({}, { labels: OPTED_IN }), "default").catch((error) => ({ json: error }));
          if (!answer.json?.spec?.readinessGates)
            failures.push({ at: Date.now(), cause: answer.json?.message ?? "no gate" });
          await new Promise((resolve) => setTimeout(resolve, pause));
        }
      };
      const workers = [worker(), worker(), worker()];
      await action().finally(() => (isDone = true));
      await Promise.all(workers);
      if (calls < 3) throw new Error("the load never ran");
      return { calls, failures };
    },
  };
}

/** A control plane on which the chart's pods run as local processes. */
export async function startChartCluster(options?) {
  const cluster = await startControlPlane(options);
  const runner = await startPodRunner(cluster, NAMESPACE);
  const { api } = cluster;
  const release = releaseIn(cluster, () => `${runner.lastError}\n${runner.crashes.join("\n")}\n${runner.logs()}`);
  const deployments = async () => (await api.get(`/apis/apps/v1/namespaces/${NAMESPACE}/deployments`)).items;
  const revisions = async () =>
    (await api.get(`/api/v1/namespaces/${NAMESPACE}/secrets?labelSelector=owner%3Dhelm`)).items;

  /** Changes with every install, upgrade, uninstall, policy edit and change of scale. */
  const fingerprint = async (values) =>
    JSON.stringify({
      values,
      revisions: (await revisions()).map(({ metadata }) => metadata.uid),
      policy: (await api.call("GET", CONFIG_MAP)).json.metadata.resourceVersion,
      generations: (await deployments()).map(({ metadata }) => metadata.generation),
    });
  let ensured;

  async function installOrUpgrade(values) {
    if ((await revisions()).length === 0) return release.install(values);
    // Helm 3 overwrites a live edit by itself, and does not know the flag.
    const isHelm3 = (await cluster.helm(["version", "--short"])).startsWith("v3.");
    // Given no values, Helm would keep the last ones.
    return release.upgrade(values, "--reset-values", ...(isHelm3 ? [] : ["--force-conflicts"]));
  }

  /** Waits until the replicas that the Deployments ask for are ready, and no other runs. */
  const settled = () =>
    until("the replicas to settle", async () => {
      const wanted = (await deployments()).reduce((sum, { spec }) => sum + spec.replicas, 0);
      const pods = (await api.pods(NAMESPACE, REPLICAS)).filter(({ metadata }) => !metadata.deletionTimestamp);
      const live = [...runner.live("webhook"), ...runner.live("controller")];
      const isServing = ({ pod, isReady }) => isReady && pods.some(({ metadata }) => metadata.uid === pod.metadata.uid);
      return pods.length === wanted && live.length === wanted && live.every(isServing) && runner.draining() === 0;
    });

  return {
    ...cluster,
    ...release,
    runner,
    settled,
    /**
     * Brings the release to these values, waits until `isInEffect`, and gives Helm's notes. Helm runs only if something
     * has changed since the last call. A test that edits a webhook configuration must undo that itself.
     */
    async ensureRelease(values = {}, isInEffect = release.injects) {
      if (ensured?.fingerprint !== (await fingerprint(values))) {
        const notes = await installOrUpgrade(values);
        ensured = { notes, fingerprint: await fingerprint(values) };
      }
      await settled();
      await until("the release to take effect", isInEffect);
      return ensured.notes;
    },
    leader: () =>
      until("a leader", async () => {
        for (const replica of runner.live("controller"))
          if (await replica.metric("podgate_controller_leader")) return replica;
      }),
    async uninstall() {
      await cluster.helm(["uninstall", "podgate", "-n", NAMESPACE, "--wait", "--ignore-not-found"]);
      await until(
        "the pods to stop",
        () => runner.live("webhook").length + runner.live("controller").length + runner.draining() === 0,
      );
    },
    async stop() {
      await runner.stop();
      await cluster.stop();
      cleanUp();
    },
  };
}
