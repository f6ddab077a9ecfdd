import { expect, test } from "vitest";
import { failureOf } from "../../../src/jobs/events.ts";
import { failJobMessage, matchFailure } from "../../../src/jobs/matching.ts";
import { readPodState } from "../../../src/kube/pod-state.ts";
import { computeReady } from "../../../src/kube/readiness.ts";
import { readJob } from "../../../src/workloads/job.ts";
import { recorded } from "../../support/recordings.ts";

test("the matcher equals the Job controller, message included", () => {
  const cases = recorded("matching");
  expect(cases).toHaveLength(300);
  for (const { job, pod, action, message } of cases) {
    const state = readPodState(pod);
    const match = matchFailure(readJob(job.spec, ["spec"]).rules, failureOf(state));
    expect(match.action, state.name).toEqual(action);
    expect(failJobMessage(match, `${state.namespace}/${state.name}`), state.name).toEqual(message ?? undefined);
  }
});

test("readiness equals the kubelet's", () => {
  const cases = recorded("readiness");
  expect(cases).toHaveLength(25);
  for (const { readinessGates, conditions, ready } of cases) {
    const gates = readinessGates.map((gate) => gate.conditionType ?? gate);
    expect({ type: "Ready", ...computeReady(gates, conditions) }).toEqual(ready);
  }
});
