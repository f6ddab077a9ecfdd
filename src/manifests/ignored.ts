import { relative, sep } from "node:path";
import ignore from "ignore";

/** Whether a walk leaves the path out. A folder's path ends in a slash. */
export type Filter = (path: string) => boolean;

/** Patterns as in a .gitignore that lies in `base`. */
export function matching(patterns: string | readonly string[], base: string): Filter {
  const matcher = ignore({ ignorecase: false }).add(patterns);
  return (path) => {
    const inside = relative(base, path).split(sep).join("/");
    return ignore.isPathValid(inside) && matcher.ignores(path.endsWith("/") ? `${inside}/` : inside);
  };
}
