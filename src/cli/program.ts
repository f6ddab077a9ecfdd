import { Command, Option } from "commander";
import { VERSION } from "../runtime/version.ts";
import { durationOption, objectName, port } from "./arguments.ts";
import type { PingOptions } from "./ping.ts";
import type { ServeOptions } from "./serve-options.ts";

/** Each command's code is imported only when it runs, so that a quick command starts quickly. */
export function buildProgram(): Command {
  const program = new Command("podgate")
    .description("Checks, injects and opens Kubernetes pod gates, and proves what a Job's failure policy does.")
    .version(VERSION)
    .exitOverride();
  for (const add of [addServe, addPing]) add(program);
  return program;
}

function addServe(program: Command): void {
  const command = daemon(program, "serve", 9090)
    .description("run the admission webhook")
    .option("--port <port>", "the HTTPS port, for /validate and /mutate", port, 10250)
    .option("--tls-cert <file>", "the certificate to serve, reloaded when it changes")
    .option("--tls-key <file>", "its key")
    .option("--tls-ca <file>", "its CA, to publish in the webhook configurations")
    .option("--cert-dir <folder>", "where local certificates go when none is given", "certs")
    .option("--webhook-configuration <name>", "the two configurations whose caBundle to keep")
    .addOption(
      objectOption("--ca-secret", "keep a CA in this Secret, and sign certificates with it").conflicts("tlsCert"),
    )
    .addOption(objectOption("--service", "the Service that those certificates are for"))
    .addOption(durationOption("--ca-lifetime <duration>", "the lifetime of that CA", "365d"))
    .addOption(durationOption("--cert-lifetime <duration>", "the lifetime of those certificates", "7d"))
    .addOption(durationOption("--ca-settle <duration>", "how long a new CA is published before it is used", "1m"))
    .addOption(durationOption("--drain <duration>", "how long to keep serving after SIGTERM", "2s"))
    .option("--example <file>", "print a curl line that sends this AdmissionReview")
    .action(async (options: ServeOptions) => (await import("./serve.ts")).serve(options));
  examples(command, "serve", "serve --policy policy.yaml --tls-cert tls.crt --tls-key tls.key");
}

function addPing(program: Command): void {
  const command = withCluster(program.command("ping"))
    .description("prove with a dry run that the API server reaches the installed webhook")
    .addOption(objectOption("--policy-configmap", "the policy's ConfigMap (default: the installed one)"))
    .action(async (options: PingOptions) => (await import("./ping.ts")).ping(options));
  examples(command, "ping --context production");
}

function daemon(program: Command, name: string, metricsPort: number): Command {
  return withCluster(program.command(name))
    .option("--policy <file>", "the policy, reloaded when it changes")
    .addOption(objectOption("--policy-configmap", "watch this ConfigMap for the policy").conflicts("policy"))
    .option("--host <host>", "the address to listen on; :: is all")
    .option("--metrics-port <port>", "the HTTP port, for /healthz, /readyz and /metrics", port, metricsPort);
}

function withCluster(command: Command): Command {
  return command
    .option("--kubeconfig <file>", "the kubeconfig (default: as kubectl finds it)")
    .option("--context <name>", "the context in it");
}

function objectOption(flag: string, description: string): Option {
  return new Option(`${flag} <namespace/name>`, description).argParser(objectName);
}

function examples(command: Command, ...lines: string[]): void {
  command.addHelpText("after", `\nExamples:\n${lines.map((line) => `  podgate ${line}`).join("\n")}`);
}
