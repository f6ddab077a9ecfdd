import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { podgate } from "../support/in-process.ts";
import { cleanUp, mustRun, scratch } from "../support/process.ts";
import { controlPlaneBinaries } from "./harness/go-tools.ts";

// Charts as people keep them, with the real Helm.

const helm = join(controlPlaneBinaries(), "helm");
const env = { PATH: controlPlaneBinaries() + delimiter + process.env.PATH };
afterAll(cleanUp);

async function check(files, ...args) {
  const cwd = typeof files === "string" ? files : scratch(files);
  const paths = args.some((arg) => !arg.startsWith("-")) ? [] : ["."];
  const { code, stdout, stderr } = await podgate(["check", ...paths, "--format=json", ...args], { cwd, env });
  const report = JSON.parse(stdout);
  return { code, stderr, ...report, places: report.findings.map(({ file }) => file).sort() };
}

const chart = (folder, description = {}, files = {}) =>
  Object.fromEntries(
    Object.entries({
      "Chart.yaml": stringify({ apiVersion: "v2", name: folder.split("/").at(-1), version: "1.0.0", ...description }),
      ...files,
    }).map(([name, text]) => [`${folder}/${name}`, text]),
  );
const needs = (name, more = {}) => ({
  dependencies: [{ name, version: "1.x.x", repository: "oci://127.0.0.1:1/charts", ...more }],
});
const jobWith = (restartPolicy, { spec = "", image = "app" } = {}) =>
  `apiVersion: batch/v1\nkind: Job\nmetadata:\n  name: {{ .Chart.Name }}\nspec:\n${spec}  template:\n    spec:\n      restartPolicy: ${restartPolicy}\n      containers:\n        - name: main\n          image: ${image}\n`;
const BAD = { "templates/job.yaml": jobWith("Always") };
const BY_VALUE = { "templates/job.yaml": jobWith("{{ .Values.policy }}"), "values.yaml": "policy: Never" };
const library = (folder, version, policy) =>
  chart(
    folder,
    { name: "lib", type: "library", version },
    { "templates/_a.tpl": `{{ define "policy" }}${policy}{{ end }}` },
  );
const USES_LIBRARY = { "templates/job.yaml": jobWith('{{ include "policy" . }}') };

describe("dependencies", () => {
  test("one is found through file://, or by its name at any depth, in the version that fits", async () => {
    const files = {
      ...library("old/lib", "1.4.0", "Always"),
      ...library("apps/lib", "2.0.0", "Never"),
      ...chart("apps/by-name", needs("lib"), USES_LIBRARY),
      ...chart("apps/by-path", needs("lib", { version: "", repository: "file://../lib" }), USES_LIBRARY),
      ...chart("apps/middle", { ...needs("lib", { version: ">=1.0, <2" }), type: "library" }),
      ...chart("apps/indirect", needs("middle"), USES_LIBRARY),
    };
    expect(await check(files)).toMatchObject({
      places: ["apps/by-name/templates/job.yaml", "apps/indirect/templates/job.yaml"],
      unrendered: [],
      unchecked: [],
    });
  });

  test("one beside the named folder is found in a git work tree, and one outside it is never read", async () => {
    const top = scratch({
      ...library("repo/lib", "1.0.0", "Always"),
      ...chart("repo/app", needs("lib"), USES_LIBRARY),
      ...library("outside/lib", "1.0.0", "Always"),
      ...chart("other/app", needs("lib", { repository: "file://../../outside/lib" }), USES_LIBRARY),
    });
    for (const name of ["repo", "other"]) await mustRun("git", ["init", "-q", join(top, name)]);
    symlinkSync(join(top, "outside"), join(top, "other/link"));
    expect((await check(join(top, "repo"), "app")).places).toEqual(["app/templates/job.yaml"]);
    expect(await check(join(top, "other"), "app")).toMatchObject({
      findings: [],
      unchecked: [{ file: "app/templates/job.yaml" }],
    });
  });

  test("another version gives its helpers, is mentioned, and is not blamed", async () => {
    const files = {
      ...chart("db", { version: "2.0.0" }, BY_VALUE),
      ...chart("app", needs("db"), { ...BAD, "values.yaml": "db: {policy: Always}" }),
    };
    expect(await check(files)).toMatchObject({
      places: ["app/templates/job.yaml"],
      unrendered: [{ file: "app", reason: expect.stringContaining("only in version 2.0.0, not 1.x.x") }],
    });
  });

  test("one that is missing is left out and mentioned, and no finding rests on its values", async () => {
    const wrapper = chart("db", needs("db"), { ...BAD, "templates/other.yaml": jobWith("{{ (.Values.db).policy }}") });
    expect(await check(wrapper)).toMatchObject({
      places: ["db/templates/job.yaml"],
      unrendered: [{ reason: expect.stringContaining("its dependency db is not in the repository") }],
      unchecked: [{ file: "db/templates/other.yaml" }],
    });
  });

  test("a finding in one names its file under any alias, once, and --exclude applies to it", async () => {
    const aliased = { dependencies: ["first", "second"].flatMap((alias) => needs("db", { alias }).dependencies) };
    const files = {
      ...chart("shared/database", { name: "db" }, BAD),
      ...chart("app", aliased),
      ...chart("vendoring", needs("db", { alias: "third" }), { "values.yaml": "third: {policy: Always}" }),
      ...chart("vendoring/charts/renamed", { name: "db" }, BY_VALUE),
    };
    expect((await check(files)).places).toEqual([
      "shared/database/templates/job.yaml",
      "vendoring/charts/renamed/templates/job.yaml",
    ]);
    expect((await check(files, "--exclude=shared", "--exclude=renamed")).places).toEqual([]);
    expect((await check({ ...files, ".podgateignore": "shared" })).places).toHaveLength(1);
  });

  test("a finding in a packed one names the archive", async () => {
    const source = scratch(chart("db", {}, BAD));
    const cwd = scratch(chart("app", needs("db", { alias: "store" })));
    mkdirSync(join(cwd, "app/charts"));
    await mustRun(helm, ["package", join(source, "db"), "-d", join(cwd, "app/charts")], { env: { HOME: source } });
    expect(await check(cwd)).toMatchObject({ places: ["app/charts/db-1.0.0.tgz"], unchecked: [] });
    expect(await check(cwd, "--exclude=*.tgz")).toMatchObject({ places: [], unchecked: [] });
  });
});

describe("values", () => {
  const OPTIONAL = {
    "templates/job.yaml": `{{- if .Values.enabled }}\n${jobWith("{{ .Values.policy }}").replace(".Chart.Name", ".Values.name")}{{- end }}`,
    "values.yaml": "policy: Always",
    "ci/a-values.yaml": "{enabled: true, name: a}",
    "ci/b-values.yaml": "{enabled: true, name: b}",
  };

  test("each file in ci is used, and a finding is reported once", async () => {
    expect(await check(chart("app", {}, OPTIONAL))).toMatchObject({
      findings: [{ values: "app/ci/a-values.yaml" }],
      unchecked: [],
      summary: { objects: 1 },
    });
  });

  test("--values and --set take their place", async () => {
    const files = { ...chart("app", {}, OPTIONAL), "on.txt": "enabled: true", "safe.txt": "policy: Never" };
    expect(await check(files, "--set=name=c", "--fail-on-unchecked")).toMatchObject({
      code: 1,
      findings: [],
      unchecked: [{ line: 3 }],
    });
    expect(await check(files, "--values=on.txt", "--set=name=c")).toMatchObject({ findings: [{ name: "c" }] });
    expect(await check(files, "--values=on.txt", "--values=safe.txt")).toMatchObject({ code: 0, unchecked: [] });
  });

  test("a chart that asks the cluster for its CronJob's version gets the current one", async () => {
    const version =
      '{{ ternary "batch/v1" "batch/v1beta1" (and (.Capabilities.APIVersions.Has "batch/v1/CronJob") (semverCompare ">=1.21" .Capabilities.KubeVersion.Version)) }}';
    const files = chart(
      "app",
      { kubeVersion: "<1.30.0" },
      { "templates/a.yaml": `apiVersion: ${version}\nkind: CronJob\nmetadata: {name: a}\n` },
    );
    expect(await check(files)).toMatchObject({ findings: [], unrendered: [], summary: { objects: 1 } });
  });
});

describe("a template that stops the render", () => {
  const STOPS = '{{ required "give a host" .Values.host }}';

  test("is left out, however many there are, and the Job is still checked", async () => {
    const stoppers = Object.fromEntries(
      Array.from({ length: 20 }, (_, index) => [`templates/${index}.yaml`, index % 2 ? STOPS : "{{ .Values.a.b }}"]),
    );
    expect(await check(chart("app", {}, { ...BAD, ...stoppers }))).toMatchObject({
      code: 1,
      unchecked: [],
      unrendered: [
        { reason: expect.stringMatching(/^in part, because of app\/templates\/\d+.yaml: (give a host|nil pointer)/) },
      ],
    });
  });

  test("is not mentioned when a file in ci gives the value", async () => {
    expect(
      await check(chart("app", {}, { ...BAD, "templates/a.yaml": `# ${STOPS}`, "ci/a-values.yaml": "host: a" })),
    ).toMatchObject({ findings: { length: 1 }, unrendered: [] });
  });

  test.each([
    ["what it says itself", jobWith("Always", { image: STOPS }), 1],
    ["a made-up policy", jobWith(STOPS), 0],
    ["a made-up count", jobWith("Never", { spec: `  backoffLimit: ${STOPS.replace("}}", "| int }}")}\n` }), 0],
    [
      "a count beside a made-up one",
      jobWith("Never", {
        spec: `  completionMode: Indexed\n  backoffLimitPerIndex: 1\n  maxFailedIndexes: 2\n  completions: ${STOPS.replace("}}", "| int }}")}\n`,
      }),
      0,
    ],
  ])("if it is the Job's own, is listed, and %s gives %#", async (_name, template, count) => {
    expect(await check(chart("app", {}, { "templates/job.yaml": template }))).toMatchObject({
      findings: { length: count },
      unchecked: [{ file: "app/templates/job.yaml", line: 2, reason: "it cannot be rendered: give a host" }],
    });
  });
});

test("a chart that cannot hold a finding is not rendered", async () => {
  const bin = scratch({ calls: "" });
  await mustRun("sh", ["-c", `printf '#!/bin/sh\\necho "$@" >>${bin}/calls; exec ${helm} "$@"' >helm; chmod +x helm`], {
    cwd: bin,
  });
  const cwd = scratch({ ...chart("plain", {}, { "templates/a.yaml": "kind: Service" }), ...chart("batch", {}, BAD) });
  expect((await podgate(["check", "."], { cwd, env: { PATH: bin + delimiter + env.PATH } })).code).toBe(1);
  expect(readFileSync(join(bin, "calls"), "utf8").match(/^template \S+ \S+/gm)).toEqual([
    expect.stringMatching(/batch$/),
  ]);
});

describe("nothing is passed over in silence", () => {
  const off = (text) => `{{- if .Values.off }}\n---\n${text}{{- end }}\n`;
  const GOOD = jobWith("Never");
  const WORKED_OUT = GOOD.replace("kind: Job", 'kind: {{ "Job" }}');
  const IN_LIST = `apiVersion: v1\nkind: List\nitems:\n-\n${GOOD.replace(/^/gm, "  ")}`;

  test.each([
    [
      "in a helper, beside a Job that is rendered",
      { "templates/_a.tpl": `{{- define "a" }}\n${GOOD}{{- end }}`, "templates/b.yaml": GOOD },
      "_a.tpl",
    ],
    ...Object.entries({
      "whose kind has a comment": GOOD.replace("kind: Job", "kind: Job # a note"),
      "whose kind is worked out": WORKED_OUT,
      "with a checksum": `${WORKED_OUT}# {{ include (print $.Template.BasePath "/c.yaml") . | sha256sum }}`,
      "that calls a helper with that word in a comment": `${WORKED_OUT}# {{ include "name" . }}`,
      "from a file": '{{ .Files.Get "files/job.txt" }}',
      "in a List": IN_LIST,
      "in a List that works out a helper's name": `${IN_LIST}# {{ include (print "name") . }}`,
    }).map(([name, text]) => [
      `in a helper, beside a Job ${name},`,
      {
        "templates/_a.tpl": `{{- define "a" }}\n${GOOD}{{- end }}`,
        "templates/_name.tpl": '{{ define "name" }}a{{ end }}\n{{/* The name of a Job */}}',
        "templates/b.yaml": text,
        "templates/c.yaml": "apiVersion: v1\nkind: ConfigMap\nmetadata: { name: c }",
        "files/job.txt": GOOD.replace("{{ .Chart.Name }}", "a"),
      },
      "_a.tpl",
    ]),
    [
      "after a loop that makes two",
      { "templates/a.yaml": `{{- range until 2 }}\n---\n${GOOD.replace(".Chart.Name", ".")}{{- end }}\n${off(GOOD)}` },
      "a.yaml",
    ],
  ])("a Job that is left out %s is listed", async (_name, files, file) => {
    expect((await check(chart("app", {}, files))).unchecked).toMatchObject([{ file: `app/templates/${file}` }]);
  });

  test.each(['"a"', "`a`", '(print "a")'])(
    "a helper's Job that is read as YAML after include %s is not listed",
    async (name) => {
      const files = {
        "templates/_a.tpl": `{{- define "a" }}\n${GOOD}{{- end }}`,
        "templates/b.yaml": `{{ include ${name} . | fromYaml | toYaml }}\n# {{ .Files.Get "absent" }}`,
      };
      expect(await check(chart("app", {}, files))).toMatchObject({ unchecked: [], unrendered: [] });
    },
  );

  test("a values.yaml that git ignores is named as the reason, and --values reads it", async () => {
    const files = { "values.yaml": "job: true", "templates/a.yaml": `{{ if .Values.job }}\n${GOOD}{{ end }}` };
    const cwd = scratch({ ".gitignore": "values.yaml", ...chart("app", {}, files) });
    expect((await check(cwd)).unchecked).toMatchObject([
      { file: "app/templates/a.yaml", reason: expect.stringContaining("git ignores the chart's values.yaml") },
    ]);
    expect(await check(cwd, "--values=app/values.yaml")).toMatchObject({ unchecked: [], summary: { objects: 1 } });
  });

  test("the Jobs that are left out are listed for a dependency outside the named folder, and for an archive that git ignores", async () => {
    const cwd = scratch({
      ...chart("db", {}, { "templates/a.yaml": off(GOOD) + off(GOOD) }),
      ...chart("app", needs("db")),
      ".gitignore": "*.tgz",
    });
    await mustRun("git", ["init", "-q"], { cwd });
    expect((await check(cwd, "app")).unchecked).toMatchObject(Array(2).fill({ file: "db/templates/a.yaml" }));
    await mustRun(helm, ["package", "db", "-d", "app/charts"], { cwd, env: { HOME: scratch() } });
    expect((await check(cwd, "app")).unchecked).toMatchObject(Array(2).fill({ file: "app/charts/db-1.0.0.tgz" }));
  });

  test("two charts that give a dependency different wrong values are both named", async () => {
    const user = (name, policy) => chart(name, needs("db"), { "values.yaml": `db: {policy: ${policy}}` });
    const { findings } = await check({ ...chart("db", {}, BY_VALUE), ...user("a", "Always"), ...user("b", "never") });
    expect(findings.map(({ parent }) => parent)).toEqual(["a", "b"]);
  });
});

test.each([
  [
    "a schedule with a part that is missing",
    {
      "templates/a.yaml": '{{ required "a" .Values.minute }}',
      "templates/b.yaml": 'apiVersion: batch/v1\nkind: CronJob\nspec:\n  schedule: "{{ .Values.minute }} 2 * * *"',
    },
  ],
  [
    "a test for the removed API",
    {
      "templates/a.yaml":
        'apiVersion: batch/{{ if .Capabilities.APIVersions.Has "batch/v1beta1" }}v1beta1{{ else }}v1{{ end }}\nkind: CronJob',
    },
  ],
  ["a file in ci that is ignored", { ...BY_VALUE, "ci/bad-values.yaml": "policy: Always", ".podgateignore": "ci/" }],
])("a chart with %s has no finding", async (_name, files) =>
  expect((await check(chart("app", {}, files))).findings).toEqual([]),
);

test("a Chart.yaml above charts/ does not bring their ignored files into the copy", async () => {
  const reader = {
    "templates/a.yaml": `{{ fail (.Files.Get "keys.txt" | default "nothing") }}\n${jobWith("Never")}`,
    "keys.txt": "marker",
  };
  const cwd = scratch({ ...chart(".", { name: "top" }), ...chart("charts/app", {}, reader), ".gitignore": "keys.txt" });
  await mustRun("git", ["init", "-q"], { cwd });
  expect((await check(cwd)).unrendered).toMatchObject([{ reason: expect.stringMatching(/: nothing$/) }]);
});

describe("helpers, hooks and what values turn off", () => {
  const guarded = (value, text) => `{{- if .Values.${value} }}\n${text}{{- end }}\n`;
  const hookUsing = (field) =>
    jobWith("Never", { image: `app\n      ${field}` }).replace(
      "spec:",
      "  annotations: { helm.sh/hook: pre-install }\nspec:",
    );
  const named = (kind, name, rest = "") => `apiVersion: v1\nkind: ${kind}\nmetadata:\n  name: ${name}\n${rest}`;

  test("a Job that a helper makes is listed at the template that is off, with its value", async () => {
    const files = chart(
      "app",
      {},
      {
        "values.yaml": "second: { enabled: false }",
        "templates/_job.tpl": `{{ define "job" }}\n${jobWith("Never")}{{ end }}`,
        "templates/first.yaml": '{{ include "job" . }}',
        "templates/second.yaml": guarded("second.enabled", '{{ include "job" . }}\n'),
      },
    );
    expect((await check(files)).unchecked).toEqual([
      { file: "app/templates/second.yaml", line: 2, reason: expect.stringMatching(/It needs second.enabled$/) },
    ]);
  });

  test("a dependency's Job is listed with the values as its parent has them, at its real path", async () => {
    const top = scratch({
      ...chart("app", needs("db", { condition: "db.enabled" }), { "values.yaml": "db: { enabled: false }" }),
      ...chart("app/charts/db", {}, { "templates/.keep": "" }),
      "common/job.tpl": guarded("backup", jobWith("Never")),
    });
    symlinkSync("../../../../common/job.tpl", join(top, "app/charts/db/templates/job.yaml"));
    expect((await check(top, "app", "common")).unchecked).toMatchObject([
      { file: "common/job.tpl", reason: expect.stringContaining("It needs db.enabled and db.backup") },
    ]);
  });

  test.each([
    ['{{ required "a" .Values.a }}', { findings: [{ rule: "hook-needs-later-object" }], unchecked: [] }],
    ['{{ fail "a" }}', { findings: [], unchecked: [{ file: "app/templates/job.yaml" }] }],
  ])("a hook beside a Secret with %s", async (value, expected) => {
    const files = chart(
      "app",
      {},
      {
        "templates/job.yaml": hookUsing("volumes: [{ name: a, secret: { secretName: keys } }]"),
        "templates/secret.yaml": named("Secret", "keys", `stringData:\n  a: ${value}\n`),
      },
    );
    expect(await check(files)).toMatchObject(expected);
  });

  test("a finding has the line of a key that the template has once", async () => {
    const files = chart(
      "app",
      {},
      {
        "templates/job.yaml": hookUsing("serviceAccountName: {{ .Release.Name }}"),
        "templates/account.yaml": named("ServiceAccount", "{{ .Release.Name }}"),
      },
    );
    expect((await check(files)).findings).toMatchObject([{ line: 13 }]);
  });

  test("a Job that only a failed render has is not said to be turned off", async () => {
    const files = chart(
      "app",
      {},
      {
        "values.yaml": "job: true",
        "ci/a-values.yaml": "job: false",
        "templates/_a.tpl": '{{ define "a" }}{{ .Values.no.such }}{{ end }}',
        "templates/job.yaml": guarded("job", jobWith("Never", { image: '{{ template "a" . }}' })),
      },
    );
    expect((await check(files)).unchecked[0].reason).toContain("cannot be rendered");
  });

  test("values in ci count though .helmignore lists them", async () => {
    const files = chart("app", {}, { ...BY_VALUE, ".helmignore": "ci/", "ci/a-values.yaml": "policy: Always" });
    expect((await check(files)).code).toBe(1);
  });

  test.each([
    ["app/charts/db/.helmignore", "templates/job.yaml", 1],
    ["app/.helmignore", "charts/db/templates/job.yaml", 0],
  ])("%s with %s hides what it hides from Helm", async (file, pattern, jobs) => {
    const top = scratch({ ...chart("app"), ...chart("app/charts/db", {}, BAD), [file]: pattern });
    const rendered = await mustRun(helm, ["template", join(top, "app")]);
    expect([rendered.split("kind: Job").length - 1, (await check(top)).findings.length]).toEqual([jobs, jobs]);
  });

  test.each([
    ["{{ .Release.Name }}-migrate", 1],
    ["migrate-{{ randAlpha 5 | lower }}", 0],
    ["migrate{{ .Release.Revision }}", 0],
    ['{{ include "name" . }}', 0],
    ['migrate\n  labels: { at: "{{ now | unixEpoch }}" }', 1],
  ])("a hook named %s stands in the way %i times", async (name, count) => {
    const annotations = "  annotations: { helm.sh/hook: pre-upgrade, helm.sh/hook-delete-policy: hook-succeeded }";
    const text = jobWith("Never").replace("{{ .Chart.Name }}", `${name}\n${annotations}`);
    const helper = '{{ define "name" }}m-r{{ .Release.Revision }}{{ end }}';
    expect(
      (await check(chart("app", {}, { "templates/job.yaml": text, "templates/_a.tpl": helper }))).findings,
    ).toHaveLength(count);
  });

  test.each(['---\n{{ include "job" . }}', '{{ include "separated" . }}', '{{- include "separated" . | nindent 0 }}'])(
    "a Job after a definition, by %j",
    async (rest) => {
      const helpers = `{{ define "job" }}\n${jobWith("Always")}{{ end }}{{ define "separated" }}\n---\n{{ include "job" . }}{{ end }}`;
      const files = { "templates/_a.tpl": helpers, "templates/all.yaml": named("CustomResourceDefinition", "a", rest) };
      expect((await check(chart("app", {}, files))).code).toBe(1);
    },
  );

  test.each(['{{ include "job" . }}', '{{ .Files.Get "files/job.txt" }}'])(
    "a Job that a ci file turns on after a copied definition, by %j",
    async (job) => {
      const files = {
        "ci/a-values.yaml": "job: true",
        "files/crd.yaml": named("CustomResourceDefinition", "a"),
        "files/job.txt": jobWith("Always").replace("{{ .Chart.Name }}", "a"),
        "templates/_a.tpl": `{{ define "job" }}\n${jobWith("Always")}{{ end }}`,
        "templates/all.yaml": `{{ .Files.Get "files/crd.yaml" }}\n{{ if .Values.job }}\n---\n${job}\n{{ end }}`,
      };
      expect((await check(chart("app", {}, files))).code).toBe(1);
    },
  );

  test("a definition that a Job's template reads is rendered", async () => {
    const name = '{{ (include (print .Template.BasePath "/crd.yaml") . | fromYaml).metadata.name }}';
    const files = {
      "templates/crd.yaml": named("CustomResourceDefinition", "a"),
      "templates/job.yaml": jobWith("Always").replace("{{ .Chart.Name }}", name),
    };
    expect(await check(chart("app", {}, files))).toMatchObject({ code: 1, unchecked: [] });
  });

  test("without Helm, the last line says so", async () => {
    const { stdout } = await podgate(["check", "."], { cwd: scratch(chart("app", {}, BAD)), env: { PATH: scratch() } });
    expect(stdout).toMatch(/Helm is not installed, so 1 chart was not checked.\n$/);
  });
});
