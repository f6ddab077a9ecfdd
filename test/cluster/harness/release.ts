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

/** A control plane on which the chart's pods really run. */
export async function startChartCluster(options?) {
  const cluster = await startControlPlane(options);
  const { api } = cluster;
  const runner = await startPodRunner(cluster, NAMESPACE);
  const helmArgs = (verb, ...flags) => [
    verb,
    "podgate",
    CHART,
    "-n",
    NAMESPACE,
    "-f-",
    "--wait",
    "--timeout=90s",
    ...flags,
  ];
  const explained = (error) => {
    throw new Error(`${error.message}\n${runner.lastError}\n${runner.crashes.join("\n")}\n${runner.logs()}`);
  };
  const injects = async () =>
    (await api.dryRun(pod({}, { labels: OPTED_IN }), "default")).json.spec?.readinessGates !== undefined;
  return {
    ...cluster,
    runner,
    injects,
    leader: () =>
      until("a leader", async () => {
        for (const replica of runner.live("controller"))
          if (await replica.metric("podgate_controller_leader")) return replica;
      }),
    install: (values = {}) =>
      cluster.helm(helmArgs("install", "--create-namespace"), JSON.stringify(values)).catch(explained),
    upgrade: (values = {}, ...flags) =>
      cluster.helm(helmArgs("upgrade", ...flags), JSON.stringify(values)).catch(explained),
    async uninstall() {
      await cluster.helm(["uninstall", "podgate", "-n", NAMESPACE, "--wait"]);
      await until(
        "the pods to stop",
        () => runner.live("webhook").length + runner.live("controller").length + runner.draining() === 0,
      );
    },
    editPolicy: (policy) =>
      api.patch(`${CONFIG_MAP}?fieldManager=kubectl-edit`, {
        data: { "policy.yaml": typeof policy === "string" ? policy : stringify(policy) },
      }),

    /** Creates opted-in pods, as dry runs, while the action runs. Gives the calls that failed or missed their gate. */
    async underLoad(action) {
      const failures = [];
      let calls = 0;
      let isDone = false;
      const worker = async () => {
        for (const deadline = Date.now() + 200_000; !isDone && Date.now() < deadline; calls++) {
          const answer = await api.dryRun(pod({}, { labels: OPTED_IN }), "default").catch((error) => ({ json: error }));
          if (!answer.json?.spec?.readinessGates)
            failures.push({ at: Date.now(), cause: answer.json?.message ?? "no gate" });
          await new Promise((resolve) => setTimeout(resolve, 20));
        }
      };
      const workers = [worker(), worker(), worker()];
      await action().finally(() => (isDone = true));
      await Promise.all(workers);
      if (calls < 3) throw new Error("the load never ran");
      return { calls, failures };
    },

    async stop() {
      await runner.stop();
      await cluster.stop();
      cleanUp();
    },
  };
}
