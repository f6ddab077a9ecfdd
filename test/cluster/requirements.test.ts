import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { policyOf, validate } from "../support/core.ts";
import { containerStatus, job, ownedBy } from "../support/objects.ts";
import { cleanUp, until } from "../support/process.ts";
import { anyJob, anyRequirement } from "../support/requirement-arbitraries.ts";
import { SEED } from "../support/seed.ts";
import { conditionOf } from "./harness/api.ts";
import { startControlPlane } from "./harness/control-plane.ts";

// The real Job controller meets the failures that podgate reasons about. REQUIREMENTS=100 runs more of them.

const COUNT = Number(process.env.REQUIREMENTS ?? 8);
let cluster, api;

beforeAll(async () => void ({ api } = cluster = await startControlPlane()));
afterAll(() => cluster?.stop().then(cleanUp));

/** No kubelet gets these pods, so a failure in which one would restart a container cannot be brought about. */
const pairs = fc
  .tuple(anyJob({ restarts: false }), anyRequirement)
  .map(([object, { name, match, onDisruption, onExitCodes }]) => {
    const requirement = { name, match, onDisruption, onExitCodes };
    if (object.spec.template.spec.restartPolicy === "OnFailure") requirement.onExitCodes = undefined;
    const policy = policyOf({ jobRequirements: [JSON.parse(JSON.stringify(requirement))] });
    return { object, requirement, denial: validate(object, { policy }).status?.details.causes.at(-1).message };
  })
  .filter(({ requirement }) => requirement.onDisruption ?? requirement.onExitCodes);
const sample = (arbitrary) =>
  fc.sample(fc.noBias(arbitrary), { seed: SEED, numRuns: COUNT }).map((pair, index) => ({ ...pair, index }));

/** Fails the Job's first pod so, and tells what the Job controller makes of it. */
async function outcomeOf(name, object, { exits, isDisrupted }) {
  const manifest = structuredClone(object);
  const podSpec = Object.assign(manifest.spec.template.spec, { schedulerName: "none" });
  const created = await api.create(manifest, await api.namespace(name));
  const statuses = (containers) =>
    containers
      .filter((each) => each.name in exits)
      .map((each) => containerStatus({ terminated: { exitCode: exits[each.name] } }, each));
  await api.setStatus(await api.firstPod(name), {
    phase: "Failed",
    conditions: isDisrupted ? [{ type: "DisruptionTarget", status: "True" }] : [],
    containerStatuses: statuses(podSpec.containers),
    initContainerStatuses: statuses(podSpec.initContainers),
  });
  return until(
    "the Job's answer",
    async () => {
      const next = (await api.pods(name)).find(({ status }) => status.phase === "Pending");
      const now = await api.reread(created);
      // Kubernetes 1.30 sets FailureTarget only for a rule.
      const end = conditionOf(now, "FailureTarget") ?? conditionOf(now, "Failed");
      if (end) return { outcome: "failed", rule: /at index (\d+)/.exec(end.message)?.[1] };
      const perIndex = Number(next?.metadata.annotations?.["batch.kubernetes.io/job-index-failure-count"]);
      return next && { outcome: now.status.failed || perIndex > 0 ? "counted" : "ignored" };
    },
    undefined,
    500,
  );
}

test.concurrent.for(sample(pairs.filter(({ denial }) => denial)))(
  "denied Job $index fares as its denial says",
  async ({ index, object, denial }, { expect }) => {
    const [, code, container = "main"] = /^(?:A node drain \(exit|Exit) (\d+)(?: of (\w+))?/.exec(denial) ?? [];
    const [, sidecar, stop] = /when (\w+) then stops with (\d+)/.exec(denial) ?? [];
    const exits = { ...(code && { [container]: Number(code) }), ...(sidecar && { [sidecar]: Number(stop) }) };
    const [, rule, action = "Count"] = /hits rules\[(\d+)\], (\w+)/.exec(denial) ?? [];
    const counted = denial.includes("no retries left") ? "failed" : "counted";
    expect(
      await outcomeOf(`denied-${index}`, object, { exits, isDisrupted: !denial.startsWith("Exit") }),
      denial,
    ).toEqual({
      outcome: { Ignore: "ignored", Count: counted }[action] ?? "failed",
      rule: action === "FailJob" ? rule : undefined,
    });
  },
);

const HOLDS = { ignore: ["ignored"], retry: ["ignored", "counted"], fail: ["failed"] };

/** Any failure that the requirement covers. */
const withFailure = pairs
  .filter(({ denial }) => !denial)
  .chain(({ object, requirement: { onDisruption, onExitCodes = [] } }) => {
    const { containers, initContainers } = object.spec.template.spec;
    const ends = (some, requiredKeys?) =>
      fc.record(Object.fromEntries(some.map(({ name }) => [name, fc.constantFrom(0, 137, 143)])), { requiredKeys });
    const failures = onExitCodes.map(({ values, then }) =>
      fc
        .tuple(
          fc.constantFrom(...containers),
          fc.constantFrom(...values),
          ends(initContainers.filter((each) => each.restartPolicy)),
        )
        .map(([{ name }, code, stops]) => ({ then, exits: { main: 0, peer: 0, setup: 0, ...stops, [name]: code } })),
    );
    if (onDisruption)
      failures.push(
        ends([...containers, ...initContainers], []).map((exits) => ({ then: onDisruption, exits, isDisrupted: true })),
      );
    return fc.oneof(...failures).map((failure) => ({ object, failure }));
  });

test.concurrent.for(sample(withFailure))(
  "admitted Job $index fares as the requirement says",
  async ({ index, object, failure }, { expect }) => {
    const { outcome } = await outcomeOf(`admitted-${index}`, object, failure);
    expect(HOLDS[failure.then], JSON.stringify({ object, failure })).toContain(outcome);
  },
);

test("the manual's ValidatingAdmissionPolicy denies a Job with no TTL, and no other", async () => {
  const [manifest] = /apiVersion: admissionregistration[^`]*/.exec(readFileSync("docs/requirements.md", "utf8"));
  await cluster.kubectl(["apply", "-f-"], manifest);
  const namespace = await api.namespace("ttl", { tier: "batch" });
  await expect.poll(async () => (await api.dryRun(job(), namespace)).json.message).toContain("ttlSecondsAfterFinished");
  expect((await api.dryRun(job(undefined, { ttlSecondsAfterFinished: 60 }), namespace)).status).toBe(201);
  expect((await api.dryRun(job(undefined, {}, {}, ownedBy("CronJob", "batch/v1")), namespace)).status).toBe(201);
  expect((await api.dryRun(job(), "default")).status).toBe(201);
});
