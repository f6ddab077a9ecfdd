import { restartOf } from "../../jobs/restarts.ts";
import type { ContainerState } from "../../kube/container-state.ts";
import type { KubeEvent } from "../../kube/event.ts";
import { isKind } from "../../kube/metadata.ts";
import { conditionOf, type PodState } from "../../kube/pod-state.ts";
import { counted } from "../../text/phrases.ts";
import { earliestOf } from "../waits.ts";
import type { Detection, Detector } from "./detector.ts";

/** After a run this long, the kubelet too forgets the earlier failures. */
const HEALTHY_RUN = 10 * 60_000;
const SETTLING = 30_000;

export const restartLoop: Detector = {
  inPod(pod, { events = [], now, areRestartsBounded }) {
    const isBounded =
      areRestartsBounded ??
      (isKind(pod.owner, "batch", "Job") && pod.restartPolicy === "OnFailure" && !pod.hasIndexLimit);
    return pod.isEnding || isBounded ? [] : restartLoops(pod, events, now);
  },
};

function isLooping(pod: PodState, container: ContainerState, now: number): boolean {
  const { restarts, waiting, ended, lastEnded, startedAt } = container;
  if (waiting?.reason === "CrashLoopBackOff") return true;
  if (ended)
    return (
      restarts > 0 &&
      (pod.restartPolicy === "Always"
        ? container.role !== "init" || ended.code !== 0
        : restartOf(pod, container, ended.code) !== undefined)
    );
  // Between two crashes it runs. It has recovered once it has clearly outlasted its last run.
  const lastRun = (lastEnded?.finishedAt ?? 0) - (lastEnded?.startedAt ?? lastEnded?.finishedAt ?? 0);
  if (restarts < 2 || lastRun >= HEALTHY_RUN) return false;
  return startedAt === undefined
    ? waiting?.reason === "RestartingAllContainers"
    : now - startedAt < 2 * lastRun + SETTLING;
}

function* restartLoops(pod: PodState, events: readonly KubeEvent[], now: number): Iterable<Detection> {
  for (const container of pod.containers.filter((each) => isLooping(pod, each, now))) {
    const { name, restarts, ended = container.lastEnded } = container;
    const last = ended ? ` It last exited with ${ended.code}${ended.reason && ` (${ended.reason})`}.` : "";
    // Restarts of all containers have no back-off, and so no Event that dates them.
    const start =
      ended?.reason === "RestartingAllContainers" || conditionOf(pod, "AllContainersRestarting")
        ? pod.createdAt
        : conditionOf(pod, "ContainersReady")?.since;
    yield {
      message: `The container ${name} has restarted ${counted(restarts, "time")}, and restarts are unlimited.${last}`,
      remedy: `Read its last log: kubectl logs -n ${pod.namespace} ${pod.name} -c ${name} --previous`,
      since: earliestOf(events, "BackOff", name) ?? start,
    };
  }
}
