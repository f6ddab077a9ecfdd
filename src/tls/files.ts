import { InputError } from "../runtime/errors.ts";
import { readFiles, watchFiles, type Reading } from "../runtime/watch-files.ts";
import { causeOf } from "../text/quote.ts";
import type { Identity } from "./identity.ts";

export interface PairFiles {
  readonly cert: string;
  readonly key: string;
}

/** Serves the pair in the files, and each later one. Throws when it is bad at the start. */
export function followPairFiles({ cert, key }: PairFiles, identity: Identity): void {
  const load = (reading: Reading): string | undefined => {
    if ("fault" in reading) return reading.fault;
    try {
      identity.use({ cert: reading.texts[0] ?? "", key: reading.texts[1] ?? "" });
      return undefined;
    } catch (error) {
      return `${cert} and ${key} are no PEM certificate and key: ${causeOf(error)}`;
    }
  };
  const first = readFiles([cert, key]);
  const fault = load(first);
  if (fault !== undefined) throw new InputError(fault);
  watchFiles([cert, key], first, (reading) => {
    const cause = load(reading);
    if (cause !== undefined) identity.reportFault(cause);
  });
}
