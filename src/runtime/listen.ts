import { once } from "node:events";
import { createServer, type AddressInfo, type Server } from "node:net";
import { InputError } from "../util/input-error.ts";
import { codeOf, plainCause } from "./errors.ts";

export const LOOPBACK = "localhost";
export const ALL_INTERFACES = "::";

/** Listens on both IP families where the host allows it, and gives the port. */
export async function listen(server: Server, host: string, port: number, flag: string): Promise<number> {
  try {
    if (host === LOOPBACK) return await listenOnLoopback(server, port);
    return await bind(server, host, port).catch((error: unknown) => {
      if (host === ALL_INTERFACES && lacksIPv6(error)) return bind(server, "0.0.0.0", port);
      throw error;
    });
  } catch (error) {
    throw new InputError(`cannot listen on ${host}, port ${port}: ${plainCause(error)}. See ${flag} and --host.`);
  }
}

async function listenOnLoopback(server: Server, requested: number): Promise<number> {
  const port = await bind(server, "127.0.0.1", requested);
  const twin = createServer({ noDelay: true }, (socket) => server.emit("connection", socket)).unref();
  server.once("close", () => twin.close());
  await bind(twin, "::1", port).catch((error: unknown) => {
    if (!lacksIPv6(error) && requested !== 0) throw error;
  });
  return port;
}

async function bind(server: Server, host: string, port: number): Promise<number> {
  await once(server.listen({ host, port }), "listening");
  return (server.address() as AddressInfo).port;
}

function lacksIPv6(error: unknown): boolean {
  return ["EAFNOSUPPORT", "EADDRNOTAVAIL", "EPROTONOSUPPORT"].includes(codeOf(error) ?? "");
}
