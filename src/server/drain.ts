import type { Server } from "node:https";
import { setTimeout as wait } from "node:timers/promises";

const HARD_DEADLINE = 5000;

/** Stops listening, lets requests in flight finish, and closes each connection as it falls idle. */
export async function closeGently(server: Server): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  await Promise.race([closed, wait(HARD_DEADLINE, undefined, { ref: false })]);
  clearInterval(sweep);
  server.closeAllConnections();
}
