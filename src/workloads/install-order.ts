import { listedIn } from "../kube/annotations.ts";
import { lookUp } from "../kube/json.ts";
import type { Metadata } from "../kube/metadata.ts";

/** When Helm and Argo CD create an object during a first install. */

/** An object that the same input defines, as far as order goes. */
export type Sibling = Pick<Metadata, "name" | "annotations">;

/** The objects of one kind and name that are installed together with this one. */
export type Siblings = (kind: string, name: string) => readonly Sibling[];

interface Installer {
  readonly hook: string;
  readonly phase: string;
  readonly rank: string;
}

const HELM: Installer = { hook: "helm.sh/hook", phase: "pre-install", rank: "helm.sh/hook-weight" };
const ARGO: Installer = { hook: "argocd.argoproj.io/hook", phase: "PreSync", rank: "argocd.argoproj.io/sync-wave" };

export interface EarlyHook extends Installer {
  /** Its weight or wave. */
  readonly place: number;
  /** All the phases in which it runs, as its annotation lists them. */
  readonly phases: string;
}

/** Undefined for an object that comes with the rest, or after it. */
export function earlyHookOf({ annotations }: Sibling): EarlyHook | undefined {
  const installer = [ARGO, HELM].find(({ hook, phase }) => listedIn(annotations, hook).includes(phase));
  if (!installer) return undefined;
  const phases = listedIn(annotations, installer.hook).filter((phase) => /^[A-Za-z-]{1,20}$/.test(phase));
  return {
    ...installer,
    place: Number(lookUp(annotations, installer.rank)) || 0,
    phases: phases.slice(0, 12).join(","),
  };
}

/** At one place, Argo CD creates Jobs after what they need, while Helm goes by name first. */
export function comesBefore(other: Sibling, job: Sibling): boolean {
  const [first, second] = [earlyHookOf(other), earlyHookOf(job)];
  if (!first || !second) return first !== undefined;
  return first.place === second.place
    ? second.hook === ARGO.hook || other.name <= job.name
    : first.place < second.place;
}
