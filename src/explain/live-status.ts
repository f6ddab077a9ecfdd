import type { Diagnosis } from "../diagnosis/cause.ts";
import { diagnose, unseenIn } from "../diagnosis/diagnose.ts";
import { endOf } from "../diagnosis/job.ts";
import { diagnosePod, falseSuccess } from "../diagnosis/pod.ts";
import type { Member, Scene } from "../diagnosis/snapshot.ts";
import { countedAsSucceeded, disruptionBehindSuccess } from "../jobs/false-success.ts";
import type { PodState } from "../kube/pod-state.ts";
import type { Setting } from "./gates.ts";
import { endingOf, outlookOf, stamp, type Ending, type Outlook } from "./job-outlook.ts";

/** A live object among what surrounds it. */
export interface Live {
  readonly scene: Scene;
  readonly subject: Member | PodState;
}

/** How a live object stands now. */
export interface Present {
  readonly diagnosis: readonly (Omit<Diagnosis, "since" | "pod"> & {
    readonly pod: string | null;
    readonly since: string | null;
  })[];
  readonly unseen: readonly string[];
  readonly outlook?: Outlook | undefined;
  readonly ending?: Ending | undefined;
}

export function presentOf({ scene, subject }: Live, setting: Setting): Present {
  if (!("kind" in subject)) {
    const isDoubtful = disruptionBehindSuccess(subject) && countedAsSucceeded(subject, undefined);
    const entries = [
      ...diagnosePod(subject, scene.evidenceOn(subject)),
      ...(isDoubtful ? [falseSuccess(subject)] : []),
    ];
    return { diagnosis: written(entries), unseen: unseenIn(scene, [subject], false) };
  }
  const entries = diagnose(subject, scene);
  const children = scene.childrenOf(subject);
  const pods = [subject, ...children].flatMap((member) => scene.podsOf(member));
  const isShort = subject.job !== undefined && !endOf(subject) && pods.length + entries.length === 0;
  const run =
    subject.kind === "CronJob" ? children.find((job) => !endOf(job) && diagnose(job, scene).length > 0) : subject;
  return {
    diagnosis: written(entries),
    unseen: unseenIn(scene, pods, isShort),
    outlook: run && outlookOf(run, entries, scene, setting),
    ending: endingOf(subject, scene),
  };
}

function written(entries: readonly Diagnosis[]): Present["diagnosis"] {
  return entries.map(({ pod = null, since, ...entry }) => ({
    ...entry,
    pod,
    since: since === undefined ? null : stamp(since),
  }));
}
