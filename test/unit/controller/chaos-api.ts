import { mockApi } from "../../support/mock-api.ts";

const merged = (list = [], changes) => [
  ...list.filter(({ type }) => !changes.some((change) => change.type === type)),
  ...changes.map((change) => ({ ...list.find(({ type }) => type === change.type), ...change })),
];

/**
 * A stand-in API server that keeps versions and preconditions as the real one does, and is as unkind as one can be:
 * calls and watches lag, and `problems` answers the next calls. `onWrite` sees each write against the pod as it truly is.
 */
export async function chaosApi(random, onWrite) {
  const pods = new Map();
  const history = [];
  const watches = new Set();
  const world = { pods, problems: [], lag: 40 };
  const later = (act) => setTimeout(act, random() * world.lag);

  const flush = (watch) => {
    for (const due = watch.due.shift(); watch.sent < due; watch.sent++)
      watch.event(history[watch.sent].type, history[watch.sent].object);
  };
  const notify = (watch) => {
    watch.due.push(history.length);
    later(() => watches.has(watch) && flush(watch));
  };
  world.save = (pod, type = "MODIFIED") => {
    pod.metadata.resourceVersion = String(history.length + 1);
    if (type === "DELETED") pods.delete(pod.metadata.name);
    else pods.set(pod.metadata.name, pod);
    history.push({ type, object: structuredClone(pod) });
    watches.forEach(notify);
  };
  world.setConditions = (pod, ...changes) => {
    pod.status.conditions = merged(pod.status.conditions, changes);
    world.save(pod);
  };
  world.cutWatches = () => {
    for (const watch of watches) watch.response.destroy();
  };

  function write({ method, path, body }, { json }) {
    const pod = pods.get(path.split("/")[6]);
    const { uid, resourceVersion } = body.preconditions ?? body.metadata;
    if (pod?.metadata.uid !== uid) return json({}, 404);
    if (resourceVersion && resourceVersion !== pod.metadata.resourceVersion) return json({}, 409);
    if (body.dryRun) return json(pod);
    onWrite(method, pod, body);
    if (method === "DELETE") world.save(pod, "DELETED");
    else if (body.status) world.setConditions(pod, ...body.status.conditions);
    else world.save(Object.assign(pod, { spec: { ...pod.spec, schedulingGates: [] } }));
    json(pod);
  }

  function answer(call, reply) {
    const { method, path, query } = call;
    const problem = world.problems.shift();
    if (problem) return reply.json({}, problem === 409 && method === "GET" ? 429 : problem);
    if (query.watch) {
      reply.response.flushHeaders();
      if (path !== "/api/v1/pods") return;
      const watch = { ...reply, sent: Number(query.resourceVersion), due: [] };
      reply.response.on("close", () => watches.delete(watch));
      watches.add(watch);
      notify(watch);
    } else if (path.includes("/jobs/")) reply.json({ metadata: { uid: "parent-uid" }, spec: {} });
    // The kubelet has always just failed, so that only a running container can spare a pod.
    else if (path.endsWith("/events") && query.fieldSelector?.startsWith("involvedObject.uid=")) {
      const involvedObject = { uid: query.fieldSelector.split("=")[1] };
      reply.json({ items: [{ involvedObject, reason: "Failed", lastTimestamp: new Date().toISOString() }] });
    } else if (path.includes("/pods/")) write(call, reply);
    else
      reply.json({
        metadata: { resourceVersion: String(history.length) },
        items: path.endsWith("/pods") ? [...pods.values()] : [],
      });
  }
  return Object.assign(world, await mockApi((call, reply) => later(() => answer(call, reply))));
}
