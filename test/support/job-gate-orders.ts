import fc from "fast-check";
import { expect } from "vitest";
import { deployment, job, ownedBy, pod, policyDocument, schedulingGates, workload } from "./objects.ts";

/**
 * Plays releases, drains and failures in any order, as Kubernetes' controllers would write them, and holds podgate to its
 * two promises. `world` has the API, and ways to restart the controller, cut its watches, tell whether it watches again, and wait for a state.
 */

export const JOB_GATES = { name: "job.podgate.dev/*", setBy: { job: {} } };
export const JOB_GATE_POLICY = policyDocument({ schedulingGates: [JOB_GATES] });
export const waitingFor = (...jobs) => schedulingGates(...jobs.map((name) => `job.podgate.dev/${name}`));

const WEIGHTS = {
  release: 4,
  newPod: 4,
  complete: 4,
  noWork: 1,
  fail: 1,
  disrupt: 2,
  deleteJob: 2,
  reinstall: 1,
  restart: 1,
  editPolicy: 2,
  loseWatches: 1,
  settle: 3,
};
const event = fc.tuple(
  fc.oneof(...Object.entries(WEIGHTS).map(([name, weight]) => ({ weight, arbitrary: fc.constant(name) }))),
  fc.constantFrom("m1", "m1", "m2"),
);
export const anyOrder = fc.array(event, { minLength: 12, maxLength: 24 });

const MERGE = "application/merge-patch+json";

/** What the Job controller writes when a Job ends. */
/** `endsAtOnce` is for Kubernetes 1.30, which sets no interim condition. */
export function endedStatus(outcome, endsAtOnce = false) {
  const now = new Date().toISOString();
  const types = outcome === "fail" ? ["FailureTarget", "Failed"] : ["SuccessCriteriaMet", "Complete"];
  const reason = outcome === "fail" ? "BackoffLimitExceeded" : "CompletionsReached";
  return {
    startTime: now,
    conditions: types
      .slice(endsAtOnce ? 1 : 0)
      .map((type) => ({ type, status: "True", reason, lastTransitionTime: now })),
    ...(outcome === "fail" ? { failed: 1 } : { completionTime: now, succeeded: outcome === "noWork" ? 0 : 1 }),
  };
}

const ownerOf = ({ kind, metadata: { name, uid } }) => ({
  ownerReferences: [{ ...ownedBy(kind).ownerReferences[0], name, uid }],
});

export async function playOrder(
  order,
  { api, namespace, restart, editPolicy, loseWatches, isWatching, eventually, endsAtOnce, between = async () => {} },
  tally,
) {
  const pathOf = (resource, name) =>
    `${{ jobs: "/apis/batch/v1", deployments: "/apis/apps/v1" }[resource] ?? "/api/v1"}/namespaces/${namespace}/${resource}/${name}`;
  const jobs = new Map();
  const pods = new Map();
  /** Pairs of workload and name. The first has those whose Job was truly complete at some time, and the second those that passed. */
  const [entitled, passed] = [new Set(), new Set()];
  let [top, sets, count] = [await api.create(deployment(), namespace), new Map(), 0];

  let hasDisrupted = false;

  async function closedPods() {
    const closed = [];
    for (const { metadata, spec } of await api.pods(namespace)) {
      const waiter = pods.get(metadata.name);
      if (!waiter) continue;
      if (spec.schedulingGates?.length) closed.push(waiter);
      else passed.add(waiter.pair);
    }
    return closed;
  }
  const isDue = ({ pair, name }) => passed.has(pair) || jobs.get(name)?.outcome === "complete";
  const settle = () => eventually("each pod that may start", async () => !(await closedPods()).some(isDue));
  // A disruption that podgate has had no chance to see is outside the promises.
  const disruptionsRecorded = async () => {
    for (const { uid, outcome } of jobs.values())
      if (outcome === "disrupt")
        await eventually("the disruption's record", async () =>
          JSON.stringify(await api.get(pathOf("configmaps", "podgate-passed-gates"))).includes(uid),
        );
  };

  async function newPod(name) {
    if (!sets.has(name))
      sets.set(
        name,
        await api.create(
          { ...workload("ReplicaSet"), metadata: { name: `set-${count++}`, ...ownerOf(top) } },
          namespace,
        ),
      );
    const pair = `${top.metadata.uid} ${name}`;
    tally.againWithoutJob += Number(passed.has(pair) && jobs.get(name)?.outcome !== "complete");
    pods.set(`web-${++count}`, { pair, name });
    await api.create(pod(waitingFor(name), { name: `web-${count}`, ...ownerOf(sets.get(name)) }), namespace);
  }
  async function end(name, outcome) {
    const running = jobs.get(name);
    if (!running || running.outcome) return;
    if (outcome === "disrupt") {
      await eventually("the controller's watch", async () => isWatching());
      hasDisrupted = true;
      const metadata = {
        name: `run-${count++}`,
        finalizers: ["batch.kubernetes.io/job-tracking"],
        ...ownerOf(running.object),
      };
      await api.create(pod({ restartPolicy: "Never" }, metadata), namespace);
      const path = pathOf("pods", metadata.name);
      const conditions = [{ type: "DisruptionTarget", status: "True", reason: "EvictionByEvictionAPI" }];
      await api.patch(`${path}/status`, { status: { phase: "Succeeded", conditions } }, MERGE);
      await api.patch(`${pathOf("jobs", name)}/status`, { status: { succeeded: 1 } }, MERGE);
      await api.patch(path, { metadata: { finalizers: null } }, MERGE);
      await api.delete(path);
    }
    running.outcome = outcome;
    const status = endedStatus(outcome, endsAtOnce);
    await api.patch(`${pathOf("jobs", name)}/status`, { status }, MERGE);
  }

  const actions = {
    async release(name) {
      await newPod(name);
      if (jobs.has(name)) return;
      const object = await api.create(job(undefined, {}, {}, { name }), namespace);
      jobs.set(name, { object, uid: object.metadata.uid });
    },
    newPod,
    ...Object.fromEntries(
      ["complete", "noWork", "fail", "disrupt"].map((outcome) => [outcome, (name) => end(name, outcome)]),
    ),
    async deleteJob(name) {
      if (jobs.delete(name)) await api.delete(`${pathOf("jobs", name)}?propagationPolicy=Background`);
    },
    async reinstall() {
      for (const name of pods.keys()) await api.delete(pathOf("pods", name));
      pods.clear();
      for (const name of [...jobs.keys()]) await actions.deleteJob(name);
      await api.delete(pathOf("deployments", "web"));
      [top, sets] = [await api.create(deployment(), namespace), new Map()];
    },
    editPolicy,
    restart: () => disruptionsRecorded().then(restart),
    async loseWatches() {
      await disruptionsRecorded();
      await loseWatches({ afterCatchingUp: hasDisrupted });
      hasDisrupted = false;
    },
    settle,
  };

  for (const [action, name] of [...order, ["settle"]]) {
    await actions[action](name);
    for (const [each, { outcome }] of jobs) if (outcome === "complete") entitled.add(`${top.metadata.uid} ${each}`);
    await between();
    await closedPods();
    expect(
      [...passed].filter((pair) => !entitled.has(pair)),
      "pods that started too early",
    ).toEqual([]);
  }
  tally.passed += passed.size;
  tally.heldByDisruption += (await closedPods()).filter(({ name }) => jobs.get(name)?.outcome === "disrupt").length;
  for (const name of pods.keys()) await api.delete(pathOf("pods", name));
}
