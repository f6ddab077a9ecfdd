import { setTimeout as wait } from "node:timers/promises";
import { hasStatus } from "../cluster/api-error.ts";
import { Cluster } from "../cluster/client.ts";
import type { ConnectionOptions } from "../cluster/kubeconfig.ts";
import { objectPath, type ObjectName } from "../cluster/paths.ts";
import { findInstallation } from "../cluster/policy-source.ts";
import { POLICY_KEY, VERSION_LABEL } from "../policy/config-map.ts";
import { InputError } from "../util/input-error.ts";

export interface PingOptions extends ConnectionOptions {
  readonly policyConfigmap?: ObjectName;
}

/** Tries a bad edit of the policy as a dry run. Only podgate refuses that, and it does so whatever its mode. */
export async function ping(options: PingOptions): Promise<void> {
  const cluster = new Cluster(options, "command");
  const configMap = options.policyConfigmap ?? (await findInstallation(cluster))?.configMap;
  if (!configMap) throw new InputError("podgate is not installed in this cluster. See --policy-configmap.");
  const edit = { metadata: { labels: { [VERSION_LABEL]: null } }, data: { [POLICY_KEY]: "ping: true" } };
  for (let attempt = 1; attempt <= 5; attempt++) {
    try {
      await cluster.patch(`${objectPath("v1", "configmaps", configMap)}?dryRun=All`, "merge", edit);
    } catch (error) {
      if (!hasStatus(error, 422) || !error.message.includes("podgate: policy")) throw error;
      process.stdout.write("The API server reached podgate, and podgate answered.\n");
      return;
    }
    await wait(1000);
  }
  process.stderr.write("podgate: the API server admitted a bad policy, so its calls do not reach the webhook.\n");
  process.exitCode = 1;
}
