import { falseSuccess } from "../diagnosis/causes/completed-by-disruption.ts";
import { diagnose, unseenIn } from "../diagnosis/diagnose.ts";
import { diagnosePod, type Diagnosis } from "../diagnosis/pod.ts";
import type { ClusterSnapshot, ObservedWorkload } from "../diagnosis/snapshot.ts";
import { countedAsSucceeded, disruptionBehindSuccess } from "../jobs/false-success.ts";
import { jobEndOf } from "../kube/job-state.ts";
import type { PodState } from "../kube/pod-state.ts";
import type { NamespaceContext } from "./gates.ts";
import { endingOf, outlookOf, toTimestamp, type Ending, type Outlook } from "./job-outlook.ts";

/** A live object among what surrounds it. */
export interface LiveObject {
  readonly snapshot: ClusterSnapshot;
  readonly subject: ObservedWorkload | PodState;
}

/** How a live object stands now. */
export interface LiveStatus {
  readonly diagnosis: readonly (Omit<Diagnosis, "since" | "pod"> & {
    readonly pod: string | null;
    readonly since: string | null;
  })[];
  readonly unseen: readonly string[];
  readonly outlook?: Outlook | undefined;
  readonly ending?: Ending | undefined;
}

export function liveStatusOf({ snapshot, subject }: LiveObject, setting: NamespaceContext): LiveStatus {
  if (!("kind" in subject)) {
    const isDoubtful = disruptionBehindSuccess(subject) && countedAsSucceeded(subject, undefined);
    const entries = [
      ...diagnosePod(subject, snapshot.evidenceOn(subject)),
      ...(isDoubtful ? [{ cause: "completed-by-disruption" as const, ...falseSuccess(subject) }] : []),
    ];
    return { diagnosis: written(entries), unseen: unseenIn(snapshot, [subject], false) };
  }
  const entries = diagnose(subject, snapshot);
  const children = snapshot.childrenOf(subject);
  const pods = [subject, ...children].flatMap((member) => snapshot.podsOf(member));
  const isShort = subject.job !== undefined && !jobEndOf(subject) && pods.length + entries.length === 0;
  const run =
    subject.kind === "CronJob" ? children.find((job) => !jobEndOf(job) && diagnose(job, snapshot).length > 0) : subject;
  return {
    diagnosis: written(entries),
    unseen: unseenIn(snapshot, pods, isShort),
    outlook: run && outlookOf(run, entries, snapshot, setting),
    ending: endingOf(subject, snapshot),
  };
}

function written(entries: readonly Diagnosis[]): LiveStatus["diagnosis"] {
  return entries.map(({ pod = null, since, ...entry }) => ({
    ...entry,
    pod,
    since: since === undefined ? null : toTimestamp(since),
  }));
}
