import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { mockApi } from "../../support/mock-api.ts";
import { API_PORT } from "./clients.ts";

/** Stands before the real API server. It records each call, and can answer in its place or cut the open watches. */
export async function faultyProxy({ caFile }) {
  const ca = readFileSync(caFile);
  const open = new Set();
  let token = "first";
  const mock = await mockApi((call, reply) => {
    if (call.headers.authorization !== `Bearer ${token}`) return reply.json({ message: "Unauthorized" }, 401);
    if (proxy.intercept?.(call, reply)) return;
    const { response } = reply;
    const path = `${call.path}?${new URLSearchParams(call.query)}`;
    const headers = { ...call.headers, host: "kubernetes", authorization: "Bearer admin" };
    const upstream = request(
      { host: "127.0.0.1", port: API_PORT, path, method: call.method, headers, ca },
      (answer) => {
        response.writeHead(answer.statusCode, answer.headers).flushHeaders();
        answer.on("error", () => response.destroy()).pipe(response);
      },
    );
    upstream.on("error", () => response.destroy()).end();
    open.add(response);
    response.on("close", () => (open.delete(response), upstream.destroy()));
  });
  const proxy = {
    calls: mock.calls,
    env: { KUBECONFIG: mock.kubeconfig },
    /** Gives true for a call that it has answered. */
    intercept: undefined,
    watches: () => mock.calls.filter(({ query }) => query.watch),
    cut: () => open.forEach((response) => response.destroy()),
    rotateToken: () => writeFileSync(mock.tokenFile, (token = "second")),
  };
  return proxy;
}
