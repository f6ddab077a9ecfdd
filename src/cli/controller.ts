import { setTimeout as wait } from "node:timers/promises";
import { Cluster, retryAfterOf } from "../cluster/client.ts";
import { countApiErrors } from "../cluster/metrics.ts";
import type { ObjectName } from "../cluster/paths.ts";
import { findInstallation } from "../cluster/policy-source.ts";
import { Controller } from "../controller/controller.ts";
import { Election } from "../controller/leader.ts";
import { ControllerMetrics } from "../controller/metrics.ts";
import { backoff } from "../runtime/backoff.ts";
import { ALL_INTERFACES, listen, LOOPBACK } from "../runtime/listen.ts";
import { LivePolicy } from "../runtime/live-policy.ts";
import { createLog } from "../runtime/log.ts";
import { createMonitoringServer, createRegistry, untilSignal } from "../runtime/monitoring.ts";
import { followPolicy, type DaemonOptions } from "./daemon-policy.ts";

export interface ControllerOptions extends DaemonOptions {
  readonly lease?: ObjectName;
  readonly excludeNamespace?: readonly string[];
  readonly allowLoopback?: boolean;
}

export async function runController(options: ControllerOptions): Promise<void> {
  const log = createLog();
  const registry = createRegistry();
  const policy = new LivePolicy(log, registry);
  const cluster = new Cluster(options);
  countApiErrors(cluster, registry);
  const { hasBeenRead, installation } = await followPolicy(options, cluster, policy, log);
  const excluded = options.excludeNamespace ?? installation?.excludedNamespaces ?? (await installedExclusions(cluster));
  const parts = {
    cluster,
    policy,
    excludedNamespaces: ["kube-system", ...excluded],
    allowsLoopback: options.allowLoopback ?? false,
    metrics: new ControllerMetrics(registry),
    log,
  };

  let election: Election | undefined;
  const monitoring = createMonitoringServer(registry, () => {
    if (!hasBeenRead()) return "the policy's ConfigMap has not been read";
    return options.lease && !election?.hasReadLease ? "the Lease has not been read" : undefined;
  });
  const stopped = untilSignal();
  const host = options.host ?? (process.env.KUBERNETES_SERVICE_HOST ? ALL_INTERFACES : LOOPBACK);
  log.info({ host, metricsPort: await listen(monitoring, host, options.metricsPort, "--metrics-port") }, "listening");

  let controller: Controller | undefined;
  const lead = (isLeader: boolean): void => {
    controller?.stop();
    controller = isLeader ? new Controller(parts) : undefined;
  };
  policy.onChange = () => controller?.policyChanged();
  if (options.lease) election = new Election(cluster, options.lease, log, lead);
  else lead(true);

  log.info({ signal: await stopped }, "shutting down");
  await election?.resign();
}

/** A controller with a policy file of its own must still spare the namespaces that the chart excludes. */
async function installedExclusions(cluster: Cluster): Promise<readonly string[]> {
  for (let attempt = 1; ; attempt++) {
    try {
      return (await findInstallation(cluster))?.excludedNamespaces ?? [];
    } catch (error) {
      if (attempt === 6) throw error;
      await wait(backoff(attempt, 5000, retryAfterOf(error)));
    }
  }
}
