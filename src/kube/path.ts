import { clip, printable } from "../text/quote.ts";

export type Path = readonly (string | number)[];

/** As Kubernetes writes it: `spec.podFailurePolicy.rules[0].action`. */
export function formatPath(path: Path): string {
  let text = "";
  for (const step of path) {
    text += typeof step === "number" ? `[${step}]` : `${text && "."}${printable(clip(step, 64))}`;
  }
  return text;
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, step) => (value as Record<Path[number], unknown> | null | undefined)?.[step], root);
}
