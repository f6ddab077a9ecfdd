import { readEvent, type KubeEvent } from "../kube/event.ts";
import { readJobState, type JobState } from "../kube/job-state.ts";
import type { JsonObject } from "../kube/json.ts";
import type { PodState } from "../kube/pod-state.ts";
import { readWorkloadState, type WorkloadState } from "../kube/workload-state.ts";
import type { Policy } from "../policy/policy.ts";
import type { JobSite } from "../workloads/job.ts";
import type { Workload } from "../workloads/workload.ts";

export interface ObservedWorkload extends WorkloadState {
  /** For a Job. */
  readonly job?: { readonly site: JobSite; readonly state: JobState } | undefined;
}

/** What could not be read. */
export type UnreadableResource = "events" | "pods" | "jobs" | "replicasets";

function addTo<T>(lists: Map<string, T[]>, key: string | undefined, item: T): void {
  if (key === undefined) return;
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** The objects and Events that a diagnosis rests on, tied together by UID, as they stood at one time. */
export class ClusterSnapshot {
  readonly members: ObservedWorkload[] = [];
  readonly hidden = new Set<UnreadableResource>();
  private readonly children = new Map<string, ObservedWorkload[]>();
  private readonly pods = new Map<string, PodState[]>();
  private readonly events = new Map<string, KubeEvent[]>();

  constructor(
    readonly policy: Policy,
    readonly now: number,
  ) {}

  add({ type, object, jobs: [site] }: Workload): ObservedWorkload {
    const job = type.kind === "Job" && site ? { site, state: readJobState(object) } : undefined;
    const member = { ...readWorkloadState(type.kind, object), job };
    this.members.push(member);
    addTo(this.children, member.owner?.uid, member);
    return member;
  }

  addPod(pod: PodState): void {
    addTo(this.pods, pod.owner?.uid, pod);
  }

  addEvent(object: JsonObject): void {
    const event = readEvent(object);
    addTo(this.events, event.uid, event);
  }

  childrenOf({ uid }: ObservedWorkload): readonly ObservedWorkload[] {
    return this.children.get(uid) ?? [];
  }

  /** The oldest first. */
  podsOf({ uid }: ObservedWorkload): readonly PodState[] {
    return (this.pods.get(uid) ?? []).toSorted((a, b) => (a.createdAt ?? 0) - (b.createdAt ?? 0));
  }

  eventsOf({ uid }: { readonly uid: string }): readonly KubeEvent[] | undefined {
    return this.hidden.has("events") ? undefined : (this.events.get(uid) ?? []);
  }

  /** What `diagnosePod` needs. */
  evidenceOn(pod: PodState): { events: readonly KubeEvent[] | undefined; policy: Policy; now: number } {
    return { events: this.eventsOf(pod), policy: this.policy, now: this.now };
  }
}
