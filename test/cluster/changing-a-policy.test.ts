import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { deployment, gates, pod, policyDocument } from "../support/objects.ts";
import { anyPolicyChange, withoutContainerRestarts } from "../support/policy-arbitraries.ts";
import { logLines, PODGATE, podgate, ROOT, run, scratch, until } from "../support/process.ts";
import { NAMESPACES } from "../support/scope-arbitraries.ts";
import { SEED } from "../support/seed.ts";
import { pathOf } from "./harness/api.ts";
import { IS_OLDEST } from "./harness/go-tools.ts";
import { FAIL_CLOSED, startChartCluster } from "./harness/release.ts";

let cluster, api;
const webhook = () => cluster.runner.live("webhook")[0];

beforeAll(async () => void ({ api } = cluster = await startChartCluster()));
afterAll(() => cluster?.stop());

test("the manual's change goes from an edit to enforcement", async () => {
  await cluster.ensureRelease();
  const bin = scratch({ podgate: `#!/bin/sh\nexec ${process.execPath} ${PODGATE} "$@"\n` });
  chmodSync(join(bin, "podgate"), 0o755);
  const env = { ...cluster.env, PATH: `${bin}:${cluster.bin}:${process.env.PATH}` };
  const blocks = [...readFileSync(join(ROOT, "docs/changing-a-policy.md"), "utf8").matchAll(/```sh\n([^]*?)```/g)];
  const UPGRADED = /^0 .*upgraded/;
  const expected = [
    /^0 [^]*report created/,
    /^1 Namespace batch:\n {2}denied {2}job-requirement.*\n +CronJob report\n/,
    UPGRADED,
    /^0 .*report.*enforce would deny it/,
    UPGRADED,
    /^0 [^]*Warning: .*job-requirement/,
    /^0 [^]*0 errors, 0 warnings/,
    UPGRADED,
    /^1 [^]*The requirement drains/,
  ];
  expect(blocks).toHaveLength(expected.length);
  for (const [index, [, commands]] of blocks.entries()) {
    const outcome = async () => {
      const { code, stdout, stderr } = await run("sh", ["-ec", commands], { cwd: ROOT, env });
      return `${code} ${stdout}${stderr}`;
    };
    // A new policy takes a moment to reach each replica.
    if (commands.includes("--dry-run")) await expect.poll(outcome).toMatch(expected[index]);
    else expect(await outcome(), commands).toMatch(expected[index]);
  }
}, 300_000);

test("ping is not logged as a denial", async () => {
  await cluster.ensureRelease({ replicaCount: 1, ...FAIL_CLOSED });
  const before = logLines(webhook().process).length;
  expect((await cluster.cli("ping")).code).toBe(0);
  await api.dryRun(deployment(gates("Ready")), "default");
  const denials = () =>
    logLines(webhook().process)
      .slice(before)
      .filter(({ msg }) => msg === "denied");
  await expect.poll(denials).toMatchObject([{ kind: "Deployment", dryRun: true }]);
});

test("policy test and policy diff predict what the cluster does with random workloads", async () => {
  await cluster.ensureRelease({ replicaCount: 1, ...FAIL_CLOSED });
  for (const [name, labels] of NAMESPACES) await api.namespace(name, labels);
  const load = async (policy) => {
    const loads = () => webhook().process.stdout.split("policy loaded").length;
    const before = loads();
    await cluster.editPolicy(`${JSON.stringify(policy)} # edit ${before}`);
    await until("the policy", () => loads() > before);
  };
  const sendAs = (user, object) =>
    api.call("POST", `${pathOf(object).replace(/\/[^/]+$/, "")}?dryRun=All`, object, undefined, {
      "impersonate-user": user,
      "impersonate-group": "system:masters",
    });
  /** Undefined where podgate is not the one who refuses. A template's pod or Job is sent as its controller would. */
  const observe = async (object) => {
    const { status, headers, json } = await sendAs("someone", object);
    if (status !== 201) expect(json.message, JSON.stringify(object)).toContain("podgate");
    const verdict = status !== 201 ? "denied" : headers.warning?.includes("podgate") ? "warned" : "allowed";
    const seen = { verdict, gates: [], jobDefault: null };
    for (let made = object, isTop = true; made; made = childOf(made), isTop = false) {
      const answer = isTop && status === 201 ? json : (await sendAs("system:kube-controller-manager", made)).json;
      expect(answer.kind, answer.message).toBe(made.kind);
      if (made.kind === "Job") seen.jobDefault = answer.metadata.annotations?.["podgate.dev/job-default"] ?? null;
      if (made.kind === "Pod")
        seen.gates = gatesOf(answer)
          .filter((name) => !gatesOf(made).includes(name))
          .sort();
    }
    return seen;
  };

  const tally = {};
  const rounds = fc.sample(fc.noBias(anyPolicyChange), { seed: SEED, numRuns: Number(process.env.POLICIES ?? 4) });
  for (const { old, next, objects } of IS_OLDEST ? withoutContainerRestarts(rounds) : rounds) {
    await load(policyDocument());
    // Under another name, so that the dry runs do not meet them.
    const stored = objects.map((each) => ({ ...each, metadata: { ...each.metadata, name: `${each.metadata.name}s` } }));
    for (const object of stored) await api.create(object, object.metadata.namespace);
    await load(old);
    const before = await Promise.all(objects.map(observe));
    const cwd = scratch({ "next.json": next });
    const diff = await podgate(["policy", "diff", "next.json", "--format=json"], { cwd, env: cluster.env });
    await load(next);
    const after = await Promise.all(objects.map(observe));

    const cases = objects.map((object, index) => ({ name: object.metadata.name, object, expect: after[index] }));
    const file = {
      apiVersion: "podgate.dev/v1alpha1",
      kind: "PolicyTest",
      policy: "next.json",
      namespaces: Object.fromEntries(NAMESPACES),
      cases,
    };
    const tested = await podgate(["policy", "test"], { cwd: scratch({ "next.json": next, "test.json": file }) });
    expect(tested.stdout + tested.stderr, JSON.stringify({ next, objects })).toBe(
      "Ran 40 cases: 40 passed, 0 failed.\n",
    );

    const { changes } = JSON.parse(diff.stdout);
    for (const [index, object] of stored.entries()) {
      const predicted = changes
        .filter(({ name, detail }) => name === object.metadata.name && !detail.includes("action: report"))
        // These two tell of findings, and change no verdict.
        .filter(({ change }) => change !== "recorded" && !(change === "warned" && before[index].verdict === "warned"))
        .map(({ change, detail }) => (change.startsWith("gate-") ? `${change} ${detail}` : change));
      expect(predicted, JSON.stringify({ old, next, object })).toEqual(changesBetween(before[index], after[index]));
      for (const change of predicted) tally[change.split(" ")[0]] = true;
      await api.delete(`${pathOf(object)}?propagationPolicy=Background`);
    }
  }
  expect(Object.keys(tally)).toEqual(expect.arrayContaining(["denied", "allowed", "gate-added", "gate-removed"]));
}, 1_800_000);

const gatesOf = ({ spec }) =>
  [...(spec.readinessGates ?? []), ...(spec.schedulingGates ?? [])].map(
    ({ name, conditionType }) => name ?? conditionType,
  );

function childOf({ apiVersion, kind, metadata: { name, namespace }, spec }) {
  const template = spec.jobTemplate ?? spec.template;
  if (!template) return undefined;
  const ownerReferences = [
    { apiVersion, kind: kind === "Deployment" ? "ReplicaSet" : kind, name, uid: "1", controller: true },
  ];
  const type = spec.jobTemplate ? { apiVersion: "batch/v1", kind: "Job" } : { apiVersion: "v1", kind: "Pod" };
  return {
    ...type,
    metadata: { ...template.metadata, name: `${name}-made`, namespace, ownerReferences },
    spec: template.spec,
  };
}

/** In these policies, defaults have the same rules only if they have the same name. */
function changesBetween(before, after) {
  const only = (some, others) => some.gates.filter((name) => !others.gates.includes(name));
  return [
    ...(before.verdict === after.verdict ? [] : [after.verdict]),
    ...only(after, before).map((name) => `gate-added ${name}`),
    ...only(before, after).map((name) => `gate-removed ${name}`),
    ...(before.jobDefault === after.jobDefault
      ? []
      : [!before.jobDefault ? "default-added" : after.jobDefault ? "default-changed" : "default-removed"]),
  ];
}

test.each([{}, { fullnameOverride: "guard" }])(
  "with %j, policyReaders give a tenant the cluster's own answers",
  async (naming) => {
    const namespace = await api.namespace(`tenant${Object.keys(naming).length}`);
    await cluster.kubectl([
      "create",
      "role",
      "own",
      "-n",
      namespace,
      "--verb=get,list",
      "--resource=namespaces,pods,deployments",
    ]);
    await cluster.kubectl(["create", "rolebinding", "own", "-n", namespace, "--role=own", "--user=tenant"]);
    await cluster.uninstall();
    await api.create(pod({ ...gates("a.test/own"), schedulerName: "none" }), namespace);
    await cluster.install({
      ...naming,
      policyReaders: ["teams"],
      policy: { gateRequirements: [{ name: "none", match: {}, allowed: [] }] },
    });

    const check = (group) => cluster.cli("check", "--cluster", "-n", namespace, "--as=tenant", `--as-group=${group}`);
    expect(await check("teams")).toMatchObject({ code: 1, stdout: expect.stringContaining("gate-requirement") });
    expect(await check("others")).toMatchObject({ code: 0, stderr: expect.stringContaining("built-in policy") });
    const explained = await cluster.cli("explain", "pod/web", "-n", namespace, "--as=tenant", "--as-group=teams");
    expect(explained.stderr).toContain("using the policy in ConfigMap");
  },
);
