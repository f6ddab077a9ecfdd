import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Passes each connection on to wherever `target` says. With no target, the connection is dropped. */
export async function relay(address, target) {
  const server = createServer({ noDelay: true }, (client) => {
    const to = target();
    if (!to) return void client.destroy();
    const upstream = connect({ ...to, noDelay: true });
    for (const [from, into] of [
      [client, upstream],
      [upstream, client],
    ])
      from.on("error", () => into.destroy()).pipe(into);
  });
  await once(server.unref().listen(address), "listening");
  return server;
}
