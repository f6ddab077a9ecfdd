import { mockApi } from "./mock-api.ts";
import { containersReady, gates, pod } from "./objects.ts";

export const duePod = (name, spec = gates("podgate.dev/warm-up"), metadata = {}) => ({
  ...pod(spec, { name, namespace: "shop", uid: `uid-${name}`, resourceVersion: "1", ...metadata }),
  status: { conditions: [containersReady(0)] },
});

/** A stand-in API server that holds pods. `interfere` sees each call first, and answers it by giving something truthy. */
export async function mockPods(pods, interfere = () => false) {
  const watchers = new Set();
  let version = 1;
  const publish = (object) => {
    object.metadata.resourceVersion = String(++version);
    for (const event of watchers) event("MODIFIED", object);
  };
  const api = await mockApi((call, reply) => {
    if (interfere(call, reply)) return;
    const { method, path, query, body } = call;
    if (query.watch && path === "/api/v1/pods") {
      for (const each of pods)
        if (Number(each.metadata.resourceVersion) > Number(query.resourceVersion)) reply.event("MODIFIED", each);
      watchers.add(reply.event);
      reply.response.on("close", () => watchers.delete(reply.event));
    } else if (method === "PATCH") {
      const target = pods.find(({ metadata }) => metadata.uid === body.metadata.uid);
      const [change] = body.status.conditions;
      target.status.conditions = [...target.status.conditions.filter(({ type }) => type !== change.type), change];
      publish(target);
      reply.json(target);
    } else if (!query.watch) {
      reply.json({ metadata: { resourceVersion: String(version) }, items: path === "/api/v1/pods" ? pods : [] });
    }
  });
  return { ...api, publish, writes: () => api.calls.filter(({ method }) => method === "PATCH") };
}
