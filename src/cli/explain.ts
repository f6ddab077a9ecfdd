import { existsSync } from "node:fs";
import type { ClusterOptions } from "../cluster/command-policy.ts";
import { explainedResource } from "../diagnosis/kinds/registry.ts";
import { explanationOf, jobRunsOf, refOf, type ExplainTarget } from "../explain/explanation.ts";
import { answer, readQuestion, type Question } from "../explain/question.ts";
import { describeObject, groupKindOf } from "../kube/metadata.ts";
import { NamespaceIndex } from "../kube/namespace-index.ts";
import { formatPath } from "../kube/path.ts";
import { readObjects } from "../manifests/inputs.ts";
import { nameOf } from "../manifests/source.ts";
import { renderExplanation, renderOutcome } from "../report/explanation.ts";
import { toJson } from "../report/json.ts";
import { readPolicy } from "../runtime/policy-file.ts";
import { InputError } from "../util/input-error.ts";

export interface ExplainOptions extends ClusterOptions {
  readonly format: "text" | "json";
  readonly exitCode?: readonly string[];
  readonly condition?: readonly string[];
}

export async function explain(target: string, name: string | undefined, options: ExplainOptions): Promise<void> {
  const question = readQuestion(options.exitCode, options.condition);
  const subjects = await findSubjects(target, name, options);
  if (question) return void process.stdout.write(answerAll(question, subjects, options.format));
  const objects = subjects.map(explanationOf);
  process.stdout.write(
    options.format === "json"
      ? toJson({ objects })
      : objects.map((object) => renderExplanation(object, Date.now())).join("\n"),
  );
}

async function findSubjects(
  target: string,
  name: string | undefined,
  options: ExplainOptions,
): Promise<ExplainTarget[]> {
  const [, spelling = "", liveName] =
    /^([^/]+)\/([^/]+)$/.exec(name === undefined ? target : `${target}/${name}`) ?? [];
  const type = name === undefined && existsSync(target) ? undefined : explainedResource(spelling);
  if (type && liveName)
    return [await (await import("../live/read-workload.ts")).readLiveTarget(type, liveName, options)];
  if (name !== undefined)
    throw new InputError("explain takes one file, or a job, cronjob, pod, deployment or statefulset and its name");
  const policy = await readPolicy(options.policy);
  const objects = await readObjects(target);
  const namespaces = new NamespaceIndex();
  for (const object of objects) namespaces.note(object);
  const subjects = objects.flatMap((object) => {
    const workload = policy.workloads.read(groupKindOf(object), object);
    if (!workload) return [];
    const where = workload.metadata.namespace ?? options.namespace ?? "default";
    return {
      workload,
      setting: {
        policy,
        namespace: namespaces.get(where),
        namespaceAnnotations: namespaces.annotationsOf(where),
        isExcluded: false,
      },
    };
  });
  if (subjects.length === 0) throw new InputError(`${nameOf(target)} has no pod, Job or workload to explain`);
  return subjects;
}

function answerAll(question: Question, subjects: readonly ExplainTarget[], format: ExplainOptions["format"]): string {
  const answers = subjects.flatMap((subject) =>
    jobRunsOf(subject).map((run) => {
      return { ...refOf(subject), path: formatPath(run.job.path), ...answer(question, run, run.pod) };
    }),
  );
  const [only] = answers;
  if (!only) throw new InputError("--exit-code and --condition ask about a Job, and there is none here");
  if (format === "json") return toJson(answers.length === 1 ? only : { jobs: answers });
  const text = answers
    .map((outcome) => renderOutcome(describeObject(outcome) + (answers.length > 1 ? `: ${outcome.path}` : ""), outcome))
    .join("\n");
  const isClean = question.exits.length > 0 && question.exits.every(({ code }) => code === 0);
  return isClean ? `${text}  This takes the pod as failed. One whose containers all exit 0 succeeds.\n` : text;
}
