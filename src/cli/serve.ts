import { join } from "node:path";
import { setTimeout as wait } from "node:timers/promises";
import { namespaceOf } from "../kube/namespace.ts";
import { InputError } from "../runtime/errors.ts";
import { ALL_INTERFACES, listen, LOOPBACK } from "../runtime/listen.ts";
import { LivePolicy } from "../runtime/live-policy.ts";
import { createLog } from "../runtime/log.ts";
import { createMonitoringServer, createRegistry, untilSignal } from "../runtime/monitoring.ts";
import { buildWebhook } from "../server/app.ts";
import { closeGently } from "../server/drain.ts";
import { AdmissionMetrics } from "../server/metrics.ts";
import { memoize } from "../text/memoize.ts";
import { followPairFiles } from "../tls/files.ts";
import { Identity } from "../tls/identity.ts";
import { ensureLocalPair } from "../tls/local.ts";

export interface ServeOptions {
  readonly policy?: string;
  readonly host?: string;
  readonly port: number;
  readonly metricsPort: number;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly certDir: string;
  readonly drain: number;
  readonly example?: string;
}

export async function serve(options: ServeOptions): Promise<void> {
  const { tlsCert: cert, tlsKey: key } = options;
  if ((cert === undefined) !== (key === undefined)) throw new InputError("--tls-cert and --tls-key go together");
  const stopped = untilSignal();
  const log = createLog();
  const registry = createRegistry();
  const policy = new LivePolicy(log, registry);
  const identity = new Identity(log, registry);
  let isDraining = false;

  const app = buildWebhook({
    policy,
    namespace: memoize(namespaceOf),
    isDraining: () => isDraining,
    metrics: new AdmissionMetrics(registry),
    log,
  });
  identity.onChange = (pair) => app.server.setSecureContext(pair);
  policy.followFile(options.policy);
  followPairFiles(cert && key ? { cert, key } : await ensureLocalPair(options.certDir, Date.now()), identity);

  const host = options.host ?? (cert === undefined ? LOOPBACK : ALL_INTERFACES);
  await app.ready();
  const port = await listen(app.server, host, options.port, "--port");
  const monitoring = createMonitoringServer(registry, () => (isDraining ? "shutting down" : undefined));
  const metricsPort = await listen(monitoring, host, options.metricsPort, "--metrics-port");
  log.info({ host, port, metricsPort }, "listening");
  if (options.example !== undefined) printExample(options.example, options.certDir, port);

  const signal = await stopped;
  isDraining = true;
  log.info({ signal }, "shutting down");
  if (signal === "SIGTERM") await wait(options.drain);
  await closeGently(app.server);
}

function printExample(review: string, certDir: string, port: number): void {
  const word = (text: string): string => (/^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);
  const curl = `curl -sS --cacert ${word(join(certDir, "ca.crt"))} -H 'Content-Type: application/json'`;
  process.stderr.write(
    `\nTo see a denial, run this in another terminal:\n\n${curl} --data-binary ${word(`@${review}`)} https://localhost:${port}/validate\n\n`,
  );
}
