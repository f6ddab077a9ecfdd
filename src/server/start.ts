import type { Server } from "node:https";
import { join } from "node:path";
import { setTimeout as wait } from "node:timers/promises";
import { namespaceOf } from "../kube/namespace.ts";
import { ALL_INTERFACES, listen, LOOPBACK } from "../runtime/listen.ts";
import { LivePolicy } from "../runtime/live-policy.ts";
import { createLog } from "../runtime/log.ts";
import { createMonitoringServer, createRegistry, untilSignal } from "../runtime/monitoring.ts";
import { followClientAuthorities, followPairFiles } from "../tls/files.ts";
import { Identity } from "../tls/identity.ts";
import { ensureLocalPair } from "../tls/local.ts";
import { memoize } from "../util/memoize.ts";
import { buildWebhook } from "./app.ts";
import { closeGently } from "./drain.ts";
import type { WebhookEnvironment } from "./join-cluster.ts";
import { AdmissionMetrics } from "./metrics.ts";
import { checkServeOptions, usesCluster, type ServeOptions } from "./options.ts";
import { watchScope } from "./scope.ts";

export async function serve(options: ServeOptions): Promise<void> {
  checkServeOptions(options);
  const log = createLog();
  const registry = createRegistry();
  const policy = new LivePolicy(log, registry);
  const identity = new Identity(log, registry);
  const installedScope = watchScope(options.installedScope, policy, registry, log);
  let isDraining = false;

  const { namespace, obstacle } = usesCluster(options)
    ? await (await import("./join-cluster.ts")).joinCluster(options, policy, identity, registry, log)
    : standAlone(options, policy);
  const { tlsCert: cert, tlsKey: key, webhookConfiguration } = options;
  if (webhookConfiguration === undefined) {
    followPairFiles(cert && key ? { cert, key } : await ensureLocalPair(options.certDir, Date.now()), identity);
  }

  const metrics = new AdmissionMetrics(registry);
  const requiresClientCertificate = options.clientCa !== undefined;
  const app = buildWebhook({
    policy,
    namespace,
    installedScope,
    isDraining: () => isDraining,
    requiresClientCertificate,
    metrics,
    log,
  });
  keepSecure(app.server, identity, options.clientCa);
  await app.ready();

  const stopped = untilSignal();
  const host = options.host ?? (cert === undefined && webhookConfiguration === undefined ? LOOPBACK : ALL_INTERFACES);
  const port = await listen(app.server, host, options.port, "--port");
  const monitoring = createMonitoringServer(registry, () => (isDraining ? "shutting down" : obstacle()));
  const metricsPort = await listen(monitoring, host, options.metricsPort, "--metrics-port");
  log.info({ host, port, metricsPort }, "listening");
  if (options.example !== undefined) printExample(options.example, options.certDir, port);

  const signal = await stopped;
  isDraining = true;
  log.info({ signal }, "shutting down");
  if (signal === "SIGTERM") await wait(options.drain);
  await closeGently(app.server);
}

/** A secure context is replaced whole, so each new one needs both the pair and the clients' CAs. */
function keepSecure(server: Server, identity: Identity, clientCaFile: string | undefined): void {
  let ca: string[] | undefined;
  identity.onChange = () => server.setSecureContext({ ...identity.current, ca });
  if (clientCaFile !== undefined) {
    followClientAuthorities(clientCaFile, identity, (authorities) => {
      ca = authorities;
      identity.onChange?.();
    });
  }
  identity.onChange();
}

function standAlone(options: ServeOptions, policy: LivePolicy): WebhookEnvironment {
  policy.followFile(options.policy);
  return { namespace: memoize(namespaceOf), obstacle: () => undefined };
}

function printExample(review: string, certDir: string, port: number): void {
  const word = (text: string): string => (/^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);
  const curl = `curl -sS --cacert ${word(join(certDir, "ca.crt"))} -H 'Content-Type: application/json'`;
  process.stderr.write(
    `\nTo see a denial, run this in another terminal:\n\n${curl} --data-binary ${word(`@${review}`)} https://localhost:${port}/validate\n\n`,
  );
}
