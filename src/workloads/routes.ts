import { asList, isObject, LIST_LIMIT, TooLargeError, type JsonObject } from "../kube/json.ts";
import type { Path } from "../kube/path.ts";

/** A path of the kinds table, split into keys, `[]` and `*`. */
export type Route = readonly string[];

export interface Place {
  readonly value: JsonObject;
  readonly path: Path;
}

export function parseRoute(text: string): Route {
  return text.match(/\[\]|[^.[\]]+/g) ?? [];
}

/** The mappings that the route leads to. */
export function follow(object: JsonObject, route: Route): Place[] {
  const found: Place[] = [];
  const visit = (value: unknown, path: Path): void => {
    const step = route[path.length];
    if (step === "[]") {
      asList(value).forEach((item, index) => visit(item, [...path, index]));
    } else if (!isObject(value)) {
      return;
    } else if (step === undefined) {
      if (found.push({ value, path }) > LIST_LIMIT) throw new TooLargeError(found.length);
    } else if (step === "*") {
      for (const key of Object.keys(value)) visit(value[key], [...path, key]);
    } else if (Object.hasOwn(value, step)) {
      visit(value[step], [...path, step]);
    }
  };
  visit(object, []);
  return found;
}
