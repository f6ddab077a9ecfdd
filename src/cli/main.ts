#!/usr/bin/env node
import { CommanderError } from "commander";
import { TooLargeError } from "../kube/json.ts";
import { codeOf } from "../runtime/errors.ts";
import { printNotice } from "../runtime/terminal.ts";
import { InputError } from "../util/input-error.ts";
import { buildProgram } from "./program.ts";

// A reader such as `head` may leave early, which is no problem.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") throw error;
});

try {
  await buildProgram().parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
  if (error instanceof InputError || error instanceof TooLargeError) {
    for (const line of error.message.split("\n")) printNotice(line);
  } else if (!(error instanceof CommanderError)) {
    console.error(error);
  }
}

// Watches and listeners would keep the process alive. Output to a pipe has to leave first.
process.stderr.write("", () => process.stdout.write("", () => process.exit()));
