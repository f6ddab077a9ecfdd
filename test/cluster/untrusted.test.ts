import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { gates, pod } from "../support/objects.ts";
import { cleanUp, mustRun, podgate, run } from "../support/process.ts";
import { repository, SECRET } from "../support/repositories.ts";
import { controlPlaneBinaries } from "./harness/go-tools.ts";

// `check` on a repository that someone else wrote, with the real Helm and kustomize.

const bin = controlPlaneBinaries();
const env = { PATH: bin + delimiter + process.env.PATH };
const BAD = stringify(pod(gates("Ready")));
const requests = [];
const server = createServer(({ url }, response) => (requests.push(url), response.end("{}")));
await once(server.listen(0, "127.0.0.1"), "listening");
const URL = `http://127.0.0.1:${server.address().port}/a.yaml`;

beforeEach(() => void (requests.length = 0));
afterAll(() => (server.close(), cleanUp()));

async function check(cwd, ...args) {
  const { code, stdout, stderr } = await podgate(["check", "--format=json", ...args], { cwd, env });
  expect(stdout + stderr).not.toContain(SECRET);
  expect(requests).toEqual([]);
  return { code, ...JSON.parse(stdout) };
}

describe("a chart", () => {
  const chart = (files) => ({
    "Chart.yaml": stringify({ apiVersion: "v2", name: "shop", version: "1.0.0" }),
    "templates/pod.yaml": BAD,
    ...files,
  });
  const leak = (name) => ({ "templates/leak.yaml": `{{ fail (printf "got %s" (.Files.Get "${name}")) }}` });

  test.each([
    ["a file outside", "data", { data: "../outside/secret.txt" }],
    ["a folder outside", "data/secret.txt", { data: "../outside" }],
    ["an ignored file", "data", { data: ".env" }],
    ["the token in .git", "data", { data: ".git/token" }],
  ])("cannot read %s through a link", async (_name, file, links) => {
    const files = chart({ ...leak(file), ".gitignore": ".env", ".env": SECRET, ".git/token": SECRET });
    const { unrendered, unchecked } = await check(await repository(files, { links, git: true }), ".");
    expect(unrendered).toEqual([{ file: ".", reason: expect.stringMatching(/got$/) }]);
    expect(unchecked).toContainEqual({ file: "data", line: 1, reason: expect.stringContaining("it is a link") });
  });

  test.each([[".env"], [".git/token"]])("cannot read %s directly", async (file) => {
    const files = chart({ ...leak(file), ".gitignore": ".env", ".env": SECRET, ".git/token": SECRET });
    expect((await check(await repository(files, { git: true }), ".")).unrendered).toHaveLength(1);
  });

  test("cannot read ignored files by calling a link to their folder charts", async () => {
    const files = { ...chart(leak("files/charts/.env")), ".gitignore": ".env", "config/.env": SECRET, "config/a": "" };
    const cwd = await repository(files, { git: true, links: { "files/charts": "../config" } });
    expect((await check(cwd, ".")).unrendered).toEqual([{ file: ".", reason: expect.stringMatching(/got$/) }]);
  });

  test("still follows a link within the repository, and ends on a loop of links", async () => {
    const files = { "shop/Chart.yaml": chart()["Chart.yaml"], "common/pod.yaml": BAD };
    const links = { "shop/templates": "../common", "shop/loop": ".", "shop/up": ".." };
    const cwd = await repository(files, { links, git: true });
    expect(await check(cwd, "shop")).toMatchObject({ findings: [{ file: "shop/templates/pod.yaml" }], unrendered: [] });
  });

  test("cannot point a finding at a file outside", async () => {
    const forged = `a: b\n---\n# Source: shop/../outside/pod.yaml\n${BAD}`.replace("---", '{{ "---" }}');
    const cwd = await repository(chart({ "templates/pod.yaml": forged, "../outside/pod.yaml": BAD }));
    const { findings } = await check(cwd, ".");
    expect(findings.map(({ file }) => file)).toEqual([expect.not.stringContaining("outside")]);
  });

  test("cannot have a values schema fetched, packed or not, whatever error it fakes", async () => {
    const schema = { "values.schema.json": { $ref: URL } };
    const part = { "../part/Chart.yaml": stringify({ apiVersion: "v2", name: "part", version: "1.0.0" }) };
    const fake = { "templates/a.yaml": '{{ fail "unknown flag: --skip-schema-validation" }}', "charts/.keep": "" };
    const cwd = await repository({
      ...chart({ ...schema, ...fake }),
      ...part,
      "../part/values.schema.json": { $ref: URL },
    });
    await mustRun("tar", ["czf", "repo/charts/part-1.0.0.tgz", "part"], { cwd: join(cwd, "..") });
    expect((await check(cwd, ".")).unrendered).toEqual([
      { file: ".", reason: expect.stringContaining("unknown flag") },
    ]);
    await run(join(bin, "helm"), ["template", cwd]);
    expect(requests, "what Helm alone fetches").not.toEqual([]);
  });
});

describe("a kustomization", () => {
  const plugin = (kind, rest) => `apiVersion: builtin\nkind: ${kind}\nmetadata: {name: a}\n${rest}`;
  const withPlugin = (kind, rest) => ({ "plugin.yaml": plugin(kind, rest) });
  const escaped = `"${URL.replace(":", "\\x3a")}"`;

  test.each([
    ["a key in another case", `Bases: [${URL}]`],
    ["a key with a long s", `baſes: [${URL}]`],
    ["a nested key in another case", `patches: [{PATH: "${URL}"}]`],
    ["a merged key", `<<: {crds: [${URL}]}`],
    ["a merge patch", `PatchesStrategicMerge: [${URL}]`],
    ["a generator's file", `configMapGenerator: [{name: a, Files: ["key=${URL}"]}]`],
    ["a generator's env", `secretGenerator: [{name: a, Envs: ["${URL}"]}]`],
    ["a schema", `OpenAPI: {path: "${URL}"}`],
    ["a replacement", `replacements: [{Path: "${URL}"}]`],
    ["a configuration", `Configurations: [${URL}]`],
    ["a URL that is also a local path", `Bases: [${URL}]`, { [URL]: BAD.replace("web", "other") }],
    ["an escape in a plugin", "transformers: [plugin.yaml]", withPlugin("PatchTransformer", `path: ${escaped}`)],
    [
      "a plugin's list",
      "transformers: [plugin.yaml]",
      withPlugin("PatchStrategicMergeTransformer", `Paths: [${escaped}]`),
    ],
    ["an inline plugin", `transformers: [${JSON.stringify(plugin("PatchTransformer", `path: ${escaped}`))}]`],
    [
      "a plugin that a patch completes",
      "transformers: [plugins]",
      {
        "plugins/a.yaml": plugin("PatchTransformer", "path: a"),
        "plugins/kustomization.yaml": `resources: [a.yaml]\npatches: [{target: {name: a}, patch: '[{"op": "replace", "path": "/path", "value": "${URL.replace(":", "\\u003a")}"}]'}]`,
      },
    ],
  ])("fetches nothing through %s", async (_name, line, files = {}) => {
    const cwd = await repository({ "kustomization.yaml": `resources: [pod.yaml]\n${line}`, "pod.yaml": BAD, ...files });
    expect((await check(cwd, ".")).findings).toContainEqual(expect.objectContaining({ file: "pod.yaml" }));
    await run(join(bin, "kubectl"), ["kustomize", cwd]);
    expect(requests, "what kustomize alone fetches").not.toEqual([]);
  });

  test.each([["../outside"], ["vendor"], ["private"]])("is not built on the base %s, which is listed", async (base) => {
    const baseIn = (folder) => ({
      [`${folder}/kustomization.yaml`]: "resources: [pod.yaml]",
      [`${folder}/pod.yaml`]: BAD.replace("web", SECRET),
    });
    const files = {
      ...baseIn("../outside"),
      ...baseIn("private"),
      ".gitignore": "private",
      "kustomization.yaml": `resources: [${base}]`,
    };
    const cwd = await repository(files, { git: true, links: { vendor: "../outside" } });
    expect(await check(cwd, ".")).toMatchObject({
      findings: [],
      unrendered: [{ file: ".", reason: expect.stringContaining(`it names "${base}"`) }],
    });
  });

  test("is built with an empty file in place of a generator's ignored one", async () => {
    const patch = JSON.stringify([{ op: "add", path: "/spec/readinessGates", value: [{ conditionType: "Ready" }] }]);
    const kustomization = stringify({
      resources: ["pod.yaml"],
      patches: [{ target: { kind: "Pod" }, patch }],
      secretGenerator: [{ name: "a", envs: [".env"] }],
      configMapGenerator: [{ name: "a", files: ["pod.yaml=.env"] }],
    });
    const files = { "kustomization.yaml": kustomization, "pod.yaml": stringify(pod()), ".gitignore": ".env" };
    const cwd = await repository({ ...files, ".env": BAD.replace("web", SECRET) }, { git: true });
    expect(await check(cwd, ".")).toMatchObject({ code: 1, findings: [{ name: "web" }], unrendered: [] });
  });

  test("is built when only a plugin brings a gate, and listed when it has an unknown field", async () => {
    const cwd = await repository({
      "a/kustomization.yaml": "resources: [pod.yaml]\ntransformers: [plugin.yaml]",
      "a/pod.yaml": stringify(pod()),
      "a/plugin.yaml": plugin("PatchTransformer", stringify({ patch: BAD })),
      "b/kustomization.yaml": "newField: a",
    });
    expect(await check(cwd, ".")).toMatchObject({
      findings: [{ rule: "gate-never-true" }],
      unrendered: [{ file: "b", reason: expect.stringContaining("newField") }],
    });
  });

  test("is still built with all that is local, and --fix leaves a base that was not named", async () => {
    const addGate = (name) => stringify(pod(gates(name)));
    const fixable = stringify(pod(gates("a.test/x", "a.test/x"), { name: "other" }));
    const cwd = await repository(
      {
        "base/kustomization.yaml": "Resources: [pod.yaml, other.yaml]",
        "base/pod.yaml": stringify(pod()),
        "base/other.yaml": fixable,
        "part/kustomization.yaml": "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\nnamePrefix: a-",
        "labels/kustomization.yaml": "resources: [labels.yaml]",
        "labels/labels.yaml": plugin(
          "LabelTransformer",
          "labels: {a: b}\nfieldSpecs: [{path: metadata/labels, create: true}]",
        ),
        "prod/kustomization.yaml": stringify({
          resources: ["linked"],
          components: ["../part"],
          patchesStrategicMerge: [stringify(pod({ nodeName: "a" }))],
          configMapGenerator: [{ name: "a", files: ["key=a.txt", "a.txt"], envs: ["a.txt"] }],
          transformers: ["plugin.yaml", "../labels"],
        }),
        "prod/a.txt": "A=b",
        "prod/plugin.yaml": plugin("PatchTransformer", "path: gate.txt"),
        "prod/gate.txt": addGate("Ready"),
      },
      { git: true, links: { "prod/linked": "../base" } },
    );
    const { findings, unrendered } = await check(cwd, "prod", "--fix");
    expect(unrendered).toEqual([]);
    expect(findings.map(({ name, rule }) => `${name} ${rule}`).sort()).toEqual([
      "a-other gate-redundant",
      "a-web gate-never-true",
    ]);
    expect(readFileSync(join(cwd, "base/other.yaml"), "utf8")).toBe(fixable);
  });
});
