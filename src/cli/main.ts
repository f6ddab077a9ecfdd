#!/usr/bin/env node
import { codeOf } from "../runtime/errors.ts";
import { runCommand } from "./run.ts";

// A reader such as `head` may leave early, which is not an error.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") throw error;
});

await runCommand(process.argv.slice(2));

// Watches and listeners would keep the process alive. Output to a pipe has to leave first.
process.stderr.write("", () => process.stdout.write("", () => process.exit()));
