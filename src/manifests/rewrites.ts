import { accessSync, constants, statSync } from "node:fs";
import { replaceFile } from "../runtime/replace-file.ts";
import { decode, encodeLike, readBytes } from "../runtime/text-file.ts";
import { InputError } from "../util/input-error.ts";
import type { Source } from "./source.ts";

/** A file as it was read, and the text that --fix gives it. */
export interface Rewrite {
  readonly source: Source;
  readonly text: string;
}

/** Replacing a file that has several names would part them. */
export function isEditable({ file, text }: Source): boolean {
  try {
    accessSync(file, constants.W_OK);
    const stats = statSync(file);
    return (
      stats.isFile() &&
      stats.nlink === 1 &&
      (stats.mode & 0o222) !== 0 &&
      // One byte for each character is plain ASCII, which needs no second reading.
      ((stats.size === text.length && Buffer.byteLength(text) === text.length) ||
        encodeLike(readBytes(file), text) !== undefined)
    );
  } catch {
    return false;
  }
}

export function writeBack({ source, text }: Rewrite): void {
  const old = readBytes(source.file);
  const bytes = decode(old) === source.text ? encodeLike(old, text) : undefined;
  if (!bytes) throw new InputError("it changed while it was being checked");
  replaceFile(source.file, bytes);
}
