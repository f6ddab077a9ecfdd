import { once } from "node:events";
import { createServer } from "node:http";

/** A local server for HTTP gates to ask. It hangs where `statusOf` gives nothing. */
export async function httpTarget(statusOf) {
  const asked = [];
  const server = createServer((request, response) => {
    asked.push(request.url);
    const status = statusOf(request.url);
    if (status) response.writeHead(status, { location: "/redirected" }).end();
  });
  await once(server.unref().listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return { asked, port, url: `http://127.0.0.1:${port}` };
}
