import { CommanderError } from "commander";
import { TooLargeError } from "../kube/json.ts";
import { printNotice } from "../runtime/terminal.ts";
import { InputError } from "../util/input-error.ts";
import { buildProgram } from "./program.ts";

/** Runs one command, which leaves its result in `process.exitCode`. */
export async function runCommand(args: readonly string[]): Promise<void> {
  try {
    await buildProgram().parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
    if (error instanceof InputError || error instanceof TooLargeError) {
      for (const line of error.message.split("\n")) printNotice(line);
    } else if (!(error instanceof CommanderError)) {
      console.error(error);
    }
  }
}
