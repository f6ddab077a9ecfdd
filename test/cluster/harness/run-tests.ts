import { controlPlaneBinaries } from "./go-tools.ts";
import { runInSandbox } from "./sandbox.ts";

controlPlaneBinaries();
const vitest = [process.execPath, "node_modules/vitest/vitest.mjs", "run", "--project", "cluster"];
process.exit(await runInSandbox([...vitest, ...process.argv.slice(2)]));
