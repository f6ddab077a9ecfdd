import { createServer, type Server } from "node:http";
import { Gauge, Registry } from "prom-client";

export function createRegistry(): Registry {
  const registry = new Registry();
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers: [registry],
      collect() {
        this.set(read());
      },
    });
  gauge("process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss());
  gauge("process_start_time_seconds", "When the process started.", () => Math.round(performance.timeOrigin / 1000));
  return registry;
}

/** Plain HTTP for probes and Prometheus. `obstacle` says what keeps the process from being ready. */
export function createMonitoringServer(registry: Registry, obstacle: () => string | undefined): Server {
  const server = createServer({ requestTimeout: 10_000, connectionsCheckingInterval: 2000 }, (request, response) => {
    const send = (status: number, body: string, type = "text/plain"): void => {
      response.writeHead(status, { "content-type": type }).end(body);
    };
    switch (request.url?.split("?")[0]) {
      case "/healthz":
        return send(200, "ok\n");
      case "/readyz": {
        const reason = obstacle();
        return send(reason === undefined ? 200 : 503, `${reason ?? "ok"}\n`);
      }
      case "/metrics":
        return void registry.metrics().then(
          (text) => send(200, text, registry.contentType),
          () => send(500, "metrics failed\n"),
        );
      default:
        return send(404, "podgate serves /healthz, /readyz and /metrics here\n");
    }
  });
  server.maxConnections = 256;
  return server;
}

/** The first of SIGTERM and SIGINT. A second one ends the process at once. */
export function untilSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      process.off("SIGTERM", stop).off("SIGINT", stop);
      resolve(signal);
    };
    process.on("SIGTERM", stop).on("SIGINT", stop);
  });
}
