import { Command } from "commander";
import { VERSION } from "../runtime/version.ts";
import { durationOption, port } from "./arguments.ts";
import type { ServeOptions } from "./serve.ts";

/** Each command's code is imported only when it runs, so that a quick command starts quickly. */
export function buildProgram(): Command {
  const program = new Command("podgate")
    .description("Checks, injects and opens Kubernetes pod gates, and proves what a Job's failure policy does.")
    .version(VERSION)
    .exitOverride();

  program
    .command("serve")
    .description("run the admission webhook")
    .option("--policy <file>", "the policy, reloaded when it changes (default: the built-in one)")
    .option("--host <host>", "the address to listen on (default: loopback with local certificates, else all)")
    .option("--port <port>", "the HTTPS port, for /validate and /mutate", port, 10250)
    .option("--metrics-port <port>", "the HTTP port, for /healthz, /readyz and /metrics", port, 9090)
    .option("--tls-cert <file>", "the certificate to serve, reloaded when it changes")
    .option("--tls-key <file>", "its key")
    .option("--cert-dir <folder>", "where local certificates go when none is given", "certs")
    .addOption(durationOption("--drain <duration>", "how long to keep serving after SIGTERM", "2s"))
    .option("--example <file>", "print a curl line that sends this AdmissionReview")
    .action(async (options: ServeOptions) => (await import("./serve.ts")).serve(options));

  return program;
}
