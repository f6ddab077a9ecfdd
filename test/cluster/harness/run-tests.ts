import { controlPlaneBinaries } from "./go-tools.ts";
import { runClusterSuite } from "./sandbox.ts";

controlPlaneBinaries();
process.exit(await runClusterSuite());
