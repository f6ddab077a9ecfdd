import { asList, isAbsent, isObject, type JsonObject } from "../kube/json.ts";
import type { Path } from "../kube/path.ts";
import type { WorkloadKind } from "./kinds.ts";
import { parseRoute, walk, type Route } from "./routes.ts";

export interface Misplaced {
  readonly field: string;
  readonly path: Path;
}

/** A route all the way down to a pod spec. */
export interface Descent {
  readonly route: Route;
  /** The depth of the Job spec on it, if there is one. */
  readonly jobDepth: number | undefined;
  /** The depth from which the fields are known to be Kubernetes' own. */
  readonly from: number;
}

const FIELDS = ["readinessGates", "schedulingGates", "podFailurePolicy"];

export function descentsOf({ podTemplates = [], jobSpecs = [], resource }: WorkloadKind): Descent[] {
  // A kind that comes from the policy, and so has no resource, may use these names for something else.
  const descend = (route: Route, rest: Route, isJob: boolean): Descent => ({
    route: [...route, ...rest],
    jobDepth: isJob ? route.length : undefined,
    from: resource === undefined ? route.length : 0,
  });
  return [
    ...podTemplates.map((text) => descend(parseRoute(text), ["spec"], false)),
    ...jobSpecs.map((text) => descend(parseRoute(text), ["template", "spec"], true)),
  ];
}

/** Gates and failure policies on the way to a pod spec, in metadata on that way, or in a container. */
export function findMisplaced(object: JsonObject, descents: readonly Descent[]): Misplaced[] {
  const found = new Map<string, Misplaced>();
  const look = (value: unknown, isAtHome: (field: string) => boolean, at: Path, ...rest: Path): void => {
    if (!isObject(value)) return;
    for (const field of FIELDS) {
      if (isAbsent(value[field]) || isAtHome(field)) continue;
      const path = [...at, ...rest, field];
      found.set(path.join("/"), { field, path });
    }
  };
  const never = (): boolean => false;
  for (const { route, jobDepth, from } of descents) {
    walk(object, route, (value, path) => {
      if (path.length < from) return;
      look(value, (field) => path.length === (field === "podFailurePolicy" ? jobDepth : route.length), path);
      look(value.metadata, never, path, "metadata");
      if (path.length < route.length) return;
      for (const list of ["containers", "initContainers"]) {
        asList(value[list]).forEach((container, index) => look(container, never, path, list, index));
      }
    });
  }
  return [...found.values()];
}
