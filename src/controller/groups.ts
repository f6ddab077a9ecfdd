import { lookUp } from "../kube/json.ts";
import { GROUP } from "../kube/marks.ts";
import type { PodState } from "../kube/pod-state.ts";
import type { GroupCensus } from "../plan/steps.ts";

/** Running totals, so that a question about a large group costs no more than one about a small group. */
export class Group implements GroupCensus {
  readonly keys = new Set<string>();
  private sized = 0;
  private readonly gated = new Map<string, number>();
  private readonly released = new Map<string, number>();

  get count(): number {
    return this.keys.size;
  }

  /** A member may never have had the gate. The mark tells; a gate from the template leaves none, and all members had it. */
  hasReleased(gate: string, isInjected: boolean): boolean {
    return isInjected ? (this.released.get(gate) ?? 0) > 0 : this.sized > (this.gated.get(gate) ?? 0);
  }

  tally(key: string, pod: PodState, change: 1 | -1): void {
    if (change > 0) this.keys.add(key);
    else this.keys.delete(key);
    if (!pod.group) return;
    this.sized += change;
    const closed = new Set(pod.schedulingGates);
    for (const gate of closed) this.gated.set(gate, (this.gated.get(gate) ?? 0) + change);
    for (const gate of pod.injected)
      if (!closed.has(gate)) this.released.set(gate, (this.released.get(gate) ?? 0) + change);
  }
}

export function groupKeyOf({ namespace, labels }: PodState): string | undefined {
  const name = lookUp(labels, GROUP);
  return name && `${namespace}/${name}`;
}

export class Groups {
  private readonly groups = new Map<string, Group>();

  of(pod: PodState): Group | undefined {
    return this.groups.get(groupKeyOf(pod) ?? "");
  }

  update(key: string, next: PodState | undefined, previous: PodState | undefined): void {
    if (previous) this.tally(key, previous, -1);
    if (next) this.tally(key, next, 1);
  }

  private tally(key: string, pod: PodState, change: 1 | -1): void {
    const name = groupKeyOf(pod);
    if (!name) return;
    const group = this.groups.get(name) ?? new Group();
    group.tally(key, pod, change);
    if (group.count > 0) this.groups.set(name, group);
    else this.groups.delete(name);
  }
}
