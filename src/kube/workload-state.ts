import { asList, asNumber, asObject, asString, asTime, lookUp, type JsonObject } from "./json.ts";
import { readMetadata, type Owner } from "./metadata.ts";
import { readCondition, type PodCondition } from "./pod-state.ts";

export interface Suspension {
  readonly by: string | undefined;
  /** A queue or a parent decides when it runs. */
  readonly isByController: boolean;
  readonly since: number | undefined;
}

/** A slim record of a Job, a CronJob or a rollout that exists. Times are in milliseconds. */
export interface WorkloadState {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
  readonly uid: string;
  readonly owner: Owner | undefined;
  readonly createdAt: number | undefined;
  readonly isDeleted: boolean;
  readonly conditions: readonly PodCondition[];
  /** Set while it is suspended or paused, with who is known to manage that. */
  readonly suspension: Suspension | undefined;
  readonly replicas: number;
  /** A ReplicaSet's number, or the name of a StatefulSet's newest revision. */
  readonly revision: string;
  /** It makes no new pod while an old one is still there. */
  readonly waitsForOldPods: boolean;
  /** A Job's. */
  readonly startedAt: number | undefined;
}

export function readWorkloadState(kind: string, object: JsonObject): WorkloadState {
  const { namespace = "", name, uid, owner, annotations } = readMetadata(object);
  const [metadata, spec, status] = [asObject(object.metadata), asObject(object.spec), asObject(object.status)];
  return {
    kind,
    namespace,
    name,
    uid,
    owner,
    createdAt: asTime(metadata.creationTimestamp),
    isDeleted: typeof metadata.deletionTimestamp === "string",
    conditions: asList(status.conditions).map(asObject).map(readCondition),
    suspension: spec.suspend === true || spec.paused === true ? readSuspension(object) : undefined,
    replicas: asNumber(spec.replicas) ?? 1,
    revision: asString(status.updateRevision) ?? lookUp(annotations, "deployment.kubernetes.io/revision") ?? "",
    waitsForOldPods: kind === "StatefulSet" || asObject(spec.strategy).type === "Recreate",
    startedAt: asTime(status.startTime),
  };
}

function readSuspension(object: JsonObject): Suspension {
  const { labels, owner } = readMetadata(object);
  const writer = asList(asObject(object.metadata).managedFields)
    .map(asObject)
    .find(({ fieldsV1 }) => ["f:suspend", "f:paused"].some((key) => key in asObject(asObject(fieldsV1)["f:spec"])));
  const queue = lookUp(labels, "kueue.x-k8s.io/queue-name");
  const parent = owner?.kind === "CronJob" ? undefined : owner && `the ${owner.kind} ${owner.name}`;
  const controller = (queue && `Kueue, in the queue ${queue}`) ?? asString(asObject(object.spec).managedBy) ?? parent;
  return {
    by: controller ?? asString(writer?.manager),
    isByController: controller !== undefined,
    since: asTime(writer?.time),
  };
}

/** The condition, if it holds. */
export function trueConditionOf(
  { conditions }: Pick<WorkloadState, "conditions">,
  ...types: string[]
): PodCondition | undefined {
  return conditions.find(({ type, status }) => status === "True" && types.includes(type));
}
