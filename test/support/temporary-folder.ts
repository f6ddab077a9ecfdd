// Vitest ends its workers without an exit event, so their scratch folders are kept in one that is removed here.
import { cleanUp, scratch } from "./process.ts";

export default function setup() {
  process.env.TMPDIR = scratch();
  return cleanUp;
}
