import { expect, test } from "vitest";
import { verdictOf } from "../../cluster/harness/diagnosis.ts";
import { containerStatus, cronJob, job, jobSpec, pod, waitingIn, workload } from "../../support/objects.ts";
import { ago, event, live, present } from "../../support/scenes.ts";

const WEEK = 7 * 24 * 60;
const createdAgo = (minutes, more = {}) => ({ creationTimestamp: ago(minutes), ...more });
const condition = (type, status, minutes) => ({ type, status, lastTransitionTime: ago(minutes) });
const replicaSet = (spec = {}, status = { replicas: 1 }, metadata = {}) =>
  live(workload("ReplicaSet", spec), "web", undefined, status, createdAgo(WEEK, metadata));
const WEB = replicaSet();
const starting = (minutes, owner = WEB) =>
  live(
    pod({ nodeName: "a" }),
    "pod",
    owner,
    { phase: "Pending", containerStatuses: [waitingIn("ContainerCreating")] },
    createdAgo(minutes),
  );
function running(minutes, { isReady = false, container = {}, owner = WEB, readyChanged = minutes } = {}) {
  const conditions = ["Ready", "ContainersReady"].map((type) =>
    condition(type, isReady ? "True" : "False", readyChanged),
  );
  const containerStatuses = [
    { ...containerStatus({ running: { startedAt: ago(minutes) } }), ready: isReady, started: !container.startupProbe },
  ];
  const spec = { nodeName: "a", containers: [{ name: "main", image: "app:1", ...container }] };
  return live(pod(spec), "pod", owner, { phase: "Running", conditions, containerStatuses }, createdAgo(minutes));
}
const PROBE = { tcpSocket: { port: 1 } };
const SLOW_START = { startupProbe: { ...PROBE, periodSeconds: 60, failureThreshold: 20 } };
const replacements = { ...event("web", "SuccessfulCreate", "Created pod", 0), firstTimestamp: ago(20), count: 40 };
const JOB = live(job(), "job", undefined, { startTime: ago(WEEK), active: 1 }, createdAgo(WEEK));

test.each([
  ["all its pods available", [replicaSet({}, { availableReplicas: 1 })], "done"],
  [
    "a good status from before its latest spec",
    [replicaSet({}, { availableReplicas: 1, observedGeneration: 1 }, { generation: 2 })],
    "blocked no-progress",
  ],
  ["a week of work, and a new pod in place of a lost one", [WEB, starting(1)], "progressing"],
  ["a pod that has stood still, for no known cause", [WEB, starting(6)], "blocked no-progress"],
  [
    "an old pod that has just stopped being Ready",
    [WEB, running(WEEK, { container: { readinessProbe: PROBE }, readyChanged: 1 })],
    "progressing probe",
  ],
  [
    "a pod that has long failed its probe",
    [WEB, running(10, { container: { readinessProbe: PROBE } })],
    "blocked probe",
  ],
  ["a pod within its startup probe's budget", [WEB, running(22, { container: SLOW_START })], "progressing probe"],
  ["a pod past that budget", [WEB, running(26, { container: SLOW_START })], "blocked probe"],
  [
    "a Ready pod within minReadySeconds",
    [replicaSet({ minReadySeconds: 1200 }), running(15, { isReady: true })],
    "progressing",
  ],
  ["pods that come and go", [WEB, starting(0), replacements], "blocked no-progress"],
  ["a Job's pod that has run for a week", [JOB, running(WEEK, { owner: JOB })], "progressing"],
])("a workload with %s", (_name, objects, expected) => expect(verdictOf(present(objects))).toBe(expected));

test("what hides its pods is unknown, and never done or blocked", () =>
  expect(present([WEB, starting(60)], { hidden: ["pods"] })).toMatchObject({
    state: "unknown",
    unseen: ["Its pods could not be read."],
  }));

// Now is 01:00 UTC on a Thursday.
test.each([
  ["*/30 * * * *", {}, 30, "done"],
  ["*/20 * * * *", {}, 40, "blocked schedule"],
  ["@hourly", {}, 120, "blocked schedule"],
  ["0 0 * * MON-WED", {}, 25 * 60, "done"],
  ["0 0 * * thu", {}, WEEK + 60, "blocked schedule"],
  ["0 0 15 * 4", {}, WEEK + 60, "blocked schedule"],
  ["30 9 * * *", { timeZone: "Asia/Tokyo" }, 24 * 60 + 30, "blocked schedule"],
  ["30 9 * * *", { timeZone: "Europe/London" }, 15 * 60 + 30, "done"],
  ["@every 90m", {}, 60, "done"],
  ["@every 20m", {}, 60, "blocked schedule"],
  ["0 0 30 2 *", {}, undefined, "blocked schedule"],
  ["0 0 29 2 *", {}, undefined, "done"],
  ["*/20 * * * *", { suspend: true }, 400, "suspended suspended"],
])("a CronJob with %s and %j, last run %s minutes ago, is %s", (schedule, spec, minutes, expected) => {
  const { spec: common, ...rest } = cronJob(jobSpec());
  const status = { lastScheduleTime: minutes && ago(minutes) };
  expect(
    verdictOf(
      present([
        live({ ...rest, spec: { ...common, schedule, ...spec } }, "nightly", undefined, status, createdAgo(4 * WEEK)),
      ]),
    ),
  ).toBe(expected);
});
