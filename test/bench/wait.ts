import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { startControlPlane } from "../cluster/harness/control-plane.ts";
import { containerStatus, deployment, job, UNREADY } from "../support/objects.ts";
import { PODGATE, start, until } from "../support/process.ts";
import { recordedReview } from "../support/recordings.ts";
import { pathOf } from "../cluster/harness/api.ts";
import { quantile, report } from "./report.ts";

const [OTHER_PODS, EXITS, RACES] = [5000, 100, 5];
/** How long kubectl gets where it cannot see the answer. */
const KUBECTL_PATIENCE = 10;

export async function wait() {
  await exitLags();
  await besideKubectl();
}

const startWait = ({ env }, ...args) => start(process.execPath, [PODGATE, "wait", ...args], { env });
const now = () => new Date().toISOString();

/** Each ending, as the object that is waited for and the write that decides it. */
const ENDINGS = [
  {
    object: (name) => deployment({}, { name }),
    code: 0,
    status: () => ({ observedGeneration: 1, replicas: 1, updatedReplicas: 1, readyReplicas: 1, availableReplicas: 1 }),
  },
  {
    object: (name) => job(undefined, {}, {}, { name }),
    code: 1,
    status: () => ({
      startTime: now(),
      conditions: [{ type: "FailureTarget", status: "True", reason: "BackoffLimitExceeded" }],
    }),
  },
  {
    object: (name) => deployment({}, { name }),
    code: 1,
    status: () => ({
      observedGeneration: 1,
      conditions: [{ type: "Progressing", status: "False", reason: "ProgressDeadlineExceeded" }],
    }),
  },
];

/** With no controllers, so that the benchmark knows when the deciding change is made. */
async function exitLags() {
  const cluster = await startControlPlane({ apiOnly: true });
  const { api } = cluster;
  const { metadata, spec } = recordedReview("mutate-pod-by-replicaset").request.object;
  const watchesOfPods = async () =>
    Number(
      /^apiserver_longrunning_requests.*resource="pods",scope="namespace".*verb="WATCH".* (\d+)$/m.exec(
        (await api.call("GET", "/metrics")).text,
      )?.[1] ?? 0,
    );
  for (const others of [0, OTHER_PODS]) {
    const namespace = await api.namespace(`beside-${others}`);
    let made = 0;
    const worker = async () => {
      while (made++ < others)
        await api.create(
          { apiVersion: "v1", kind: "Pod", metadata: { name: `p${made}`, labels: metadata.labels }, spec },
          namespace,
        );
    };
    await Promise.all(Array.from({ length: 8 }, worker));
    const lags = [];
    for (let round = 0; round < EXITS; round++) {
      const { object, code, status } = ENDINGS[round % ENDINGS.length];
      const created = await api.create(object(`w${round}`), namespace);
      await until("the last watch to end", async () => (await watchesOfPods()) === 0);
      const waiting = startWait(cluster, `${created.kind}/w${round}`, "-n", namespace);
      await until("its watch of pods", watchesOfPods, undefined, 200);
      const began = performance.now();
      await api.setStatus(created, status());
      assert.equal(await waiting.exited, code, waiting.stderr);
      lags.push(performance.now() - began);
      await api.delete(`${pathOf(created)}?propagationPolicy=Background`);
    }
    report(`wait, from the deciding change to the exit, beside ${others} pods, ms`, lags);
    report("  99th percentile", quantile(lags, 0.99), { atMost: 1000 });
  }
  await cluster.stop();
}

/** Both start together, right after the create, as in a pipeline. */
async function besideKubectl() {
  const cluster = await startControlPlane();
  const { api, bin, env } = cluster;
  const failPod = async (namespace) => {
    await pause(1000);
    await api.setStatus(await api.firstPod(namespace), {
      phase: "Failed",
      containerStatuses: [containerStatus({ terminated: { exitCode: 1 } })],
    });
  };
  const rollout = ["rollout", "status", "deployment/web"];
  const cases = [
    { title: "a healthy rollout", object: deployment({}, { replicas: 3 }), code: 0, kubectl: rollout },
    {
      title: "an invalid image name",
      object: deployment({ ...UNREADY, containers: [{ name: "main", image: "App:1" }] }),
      code: 1,
      kubectl: rollout,
    },
    {
      title: "a Job that fails after 1 s",
      object: job(undefined, { backoffLimit: 0 }, { schedulerName: "none" }),
      code: 1,
      kubectl: ["wait", "--for=condition=Complete", "job/report"],
      then: failPod,
    },
  ];
  for (const [index, { title, object, code, kubectl, then }] of cases.entries()) {
    const [ours, theirs] = [[], []];
    for (let round = 0; round < RACES; round++) {
      const namespace = await api.namespace(`race-${index}-${round}`);
      await api.create(object, namespace);
      const began = performance.now();
      const timed = async (started, times) => {
        assert.equal(await started.exited, code, started.stderr);
        times.push((performance.now() - began) / 1000);
      };
      await Promise.all([
        timed(startWait(cluster, `${object.kind}/${object.metadata.name}`, "-n", namespace), ours),
        timed(
          start(join(bin, "kubectl"), [...kubectl, "-n", namespace, `--timeout=${KUBECTL_PATIENCE}s`], { env }),
          theirs,
        ),
        then?.(namespace),
      ]);
    }
    report(`Time to a verdict on ${title}, seconds`, ours);
    report(`  kubectl's, with --timeout=${KUBECTL_PATIENCE}s`, theirs);
    if (code === 0)
      report(
        "  later than kubectl's by",
        ours.map((time, round) => time - theirs[round]),
        { atMost: 0.5 },
      );
  }
  await cluster.stop();
}
