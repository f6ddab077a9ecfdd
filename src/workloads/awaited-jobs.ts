import { asList, asObject, asString, type JsonObject } from "../kube/json.ts";
import { valueAt, type Path } from "../kube/path.ts";
import type { SiblingJob, Siblings } from "./install-order.ts";
import { containerPath, type Container, type PodSite } from "./pod.ts";

/** A container that does not go on until a Job of the same input has completed. */
export interface JobWait {
  readonly job: SiblingJob;
  /** To the container. */
  readonly path: Path;
}

const LONGEST_SCRIPT = 16 * 1024;
const MOST_WAITS = 20;
/** The script goes on when the Job is not there. */
const IS_TOLERANT =
  /\|\|\s*(true|:|echo|exit 0)|--ignore-not-found|NotFound|\bif\s+(!\s*)?kubectl\s[^\n;]{0,200}\bget\b/;
const KIND = /^jobs?(?:\.v1)?(?:\.batch)?(?:\/(.+))?$/;

/** A quick test of a document's text, for whether it is worth asking. */
export function mayWaitForJob(text: string): boolean {
  return /kubectl|wait[-_]for|DEPENDENCY_JOBS/.test(text) && /job/i.test(text);
}

/** `isJobPod` means that a wait in an app container keeps the workload from being done, even without a probe. */
export function jobWaitsOf(pod: PodSite, isJobPod: boolean, siblings: Siblings): JobWait[] {
  return pod.containers.flatMap((container) => {
    const path = containerPath(pod, container);
    const spec = asObject(valueAt(pod.spec, path.slice(pod.path.length)));
    if (container.role !== "init" && !isJobPod && !spec.readinessProbe && !spec.startupProbe) return [];
    const jobs = targetsOf(container, spec)
      .slice(0, MOST_WAITS)
      .flatMap((target) => jobsFor(target, siblings));
    return [...new Set(jobs)].slice(0, MOST_WAITS).map((job) => ({ job, path }));
  });
}

/** Each is a Job's name, or a selector of the form `a=b,c=d`. */
function targetsOf(container: Container, spec: JsonObject): string[] {
  const variables = new Map(
    asList(spec.env)
      .map(asObject)
      .map(({ name, value }) => [name, asString(value)]),
  );
  const script = container
    .commandLine()
    .join(" ")
    .slice(0, LONGEST_SCRIPT)
    .replace(/\$[({]?(\w+)[)}]?/g, (written, name) => variables.get(name)?.slice(0, 253) ?? written)
    .replace(/\\\r?\n/g, " ");
  // kubernetes-entrypoint takes its list from the environment.
  const listed = variables.get("DEPENDENCY_JOBS")?.split(",").filter(Boolean) ?? [];
  if (IS_TOLERANT.test(script)) return listed;
  const isLoop = /\b(until|while)\b/.test(script);
  const isWaitFor = /k8s-wait-for/.test(container.image) || /wait_for\.sh/.test(script);
  const usesKubectl = /\bkubectl\b/.test(`${container.image} ${script}`);
  const fromCommands = script.split(/[\n;|&()`]/).flatMap((command) => {
    const words = command.replace(/["']/g, "").trim().split(/\s+/);
    const waits = usesKubectl && (words.includes("wait") || (isLoop && words.includes("get")));
    if (!isWaitFor && (!waits || command.includes("=delete"))) return [];
    const kinds = words.map((word) => KIND.exec(isWaitFor ? word.replace(/^job-w[er]$/, "job") : word));
    const named = kinds.flatMap((found) => found?.[1] ?? []);
    const at = kinds.findIndex(Boolean);
    if (named.length > 0 || at < 0) return named;
    const selector = /(?:^| )(?:-l[ =]?|--selector[ =])(\S+)/.exec(words.join(" "))?.[1];
    const operands = words
      .slice(at + 1)
      .filter(
        (word, index, all) =>
          !word.startsWith("-") && !/^(-n|-o|--namespace|--for|--timeout)$/.test(all[index - 1] ?? ""),
      );
    return selector ?? operands.slice(0, 1);
  });
  return [...listed, ...fromCommands];
}

function jobsFor(target: string, siblings: Siblings): readonly SiblingJob[] {
  if (!target.includes("=")) return siblings.jobsNamed(target);
  const labels = target.split(",").map((pair) => pair.split(/==?/));
  const [[key = "", value = ""] = []] = labels;
  return siblings
    .jobsLabelled(key, value)
    .filter((job) => labels.every(([name = "", wanted]) => job.labels[name] === wanted));
}
