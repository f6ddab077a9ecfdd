// `npm run test:compat [oldest | FILTER]`: podgate beside other people's programs, then the cluster's tests on Kubernetes 1.30.
import { controlPlaneBinaries, oldestKubernetes } from "../cluster/harness/go-tools.ts";
import { runClusterSuite, runSuite } from "../cluster/harness/sandbox.ts";
import { certManager, helm3AndJobSet } from "./tools.ts";

const [first, ...rest] = process.argv.slice(2);
const codes = [];
controlPlaneBinaries();
if (first !== "oldest") {
  helm3AndJobSet();
  certManager();
  codes.push(await runSuite("compat"));
}
if (first === undefined || first === "oldest") {
  oldestKubernetes();
  codes.push(await runClusterSuite({ PODGATE_KUBERNETES: "oldest" }, rest));
}
process.exit(Math.max(...codes));
