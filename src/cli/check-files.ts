import { judge } from "../admission/verdict.ts";
import { TooLargeError, type JsonObject } from "../kube/json.ts";
import { groupKindOf, type GroupKind } from "../kube/metadata.ts";
import type { Policy } from "../policy/policy.ts";
import { readManifests, type Manifest } from "./manifests/documents.ts";
import { listFiles } from "./manifests/files.ts";
import { NamespaceBook } from "./manifests/namespaces.ts";
import { reported, type InputFault, type Report } from "./report.ts";
import { Progress } from "./terminal.ts";

export function checkFiles(paths: readonly string[], policy: Policy, defaultNamespace = "default"): Report {
  const report: Report = { findings: [], faults: [], checked: 0, skipped: 0 };
  const onFault = (fault: InputFault): void => void report.faults.push(fault);
  const namespaces = new NamespaceBook();

  const examine = (object: JsonObject, locate: Manifest["locate"]): void => {
    const workload = policy.workloads.read(groupKindOf(object), object);
    if (!workload) {
      const meant = kindMeant(groupKindOf(object), policy);
      if (meant === undefined) report.skipped++;
      else onFault({ ...locate(["kind"]), message: `Kubernetes knows no such kind. Write ${meant}.` });
      return;
    }
    const { name, namespace } = workload.metadata;
    const findings = judge(workload, policy, policy.scope(namespaces.get(namespace ?? defaultNamespace)));
    const located = findings.map((finding) => ({
      ...reported(finding, { kind: workload.type.kind, name, namespace }),
      ...locate(finding.path),
    }));
    for (const finding of located.sort((a, b) => a.line - b.line)) report.findings.push(finding);
    report.checked++;
  };
  const visit = ({ object, locate }: Manifest): void => {
    try {
      if (object) examine(object, locate);
      else report.skipped++;
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      onFault({ ...locate([]), message: error.message });
    }
  };

  const files = listFiles(paths, onFault);
  const progress = new Progress();
  const deferred: Manifest[] = [];
  for (const [index, file] of files.entries()) {
    for (const manifest of readManifests(file, onFault)) {
      progress.update(() => `Checking file ${index + 1} of ${files.length}`);
      // A Namespace may come after the objects in it, so where its labels matter they have to wait.
      if (!policy.overridesReadNamespaceLabels) visit(manifest);
      else if (deferred.push(manifest) && manifest.object) namespaces.note(manifest.object);
    }
  }
  deferred.forEach(visit);
  progress.clear();
  return { ...report, files: files.length };
}

/** `kind: job` must not pass as some other kind that is none of podgate's business. */
function kindMeant({ group, kind }: GroupKind, policy: Policy): string | undefined {
  const letters = kind.normalize("NFKC").replace(/\W/g, "").toLowerCase();
  return policy.workloads.kinds.find((type) => type.group === group && type.kind.toLowerCase() === letters)?.kind;
}
