// `npm run cluster`: the test cluster with the chart installed, for trying things by hand.
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { playOnNode } from "../../node/harness/playground.ts";
import { scratch } from "../../support/process.ts";
import { API_PORT, kubeconfig } from "./clients.ts";
import { controlPlaneBinaries } from "./go-tools.ts";
import { relay } from "./relay.ts";
import { startChartCluster } from "./release.ts";
import { runInSandbox } from "./sandbox.ts";

if (process.argv.includes("--node")) process.exit(await playOnNode());
const bin = controlPlaneBinaries();

// The cluster has a network of its own, so the API server is reached through a socket in a shared folder.
if (process.env.PODGATE_SANDBOX) {
  const [folder] = process.argv.slice(2);
  const cluster = await startChartCluster();
  await relay({ path: join(folder, "api.sock") }, () => ({ host: "127.0.0.1", port: API_PORT }));
  copyFileSync(cluster.caFile, join(folder, "ca.crt"));
  await cluster.install();
  console.log(
    `podgate is installed. In another terminal:\n\nexport KUBECONFIG=${folder}/kubeconfig PATH=${bin}:$PATH\n`,
  );
  console.log(
    "Pods here run no process, so no Job completes, and kubectl logs and exec do not work. Ctrl-C stops it all and cleans up.",
  );
} else {
  console.log("Starting a control plane and installing the chart...");
  const folder = scratch();
  const door = await relay({ host: "127.0.0.1", port: 0 }, () => ({ path: join(folder, "api.sock") }));
  writeFileSync(join(folder, "kubeconfig"), kubeconfig("admin", join(folder, "ca.crt"), door.address().port));
  process.exit(await runInSandbox([process.execPath, ...process.execArgv, process.argv[1], folder]));
}
