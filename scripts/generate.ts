import { writeFileSync } from "node:fs";
import { CHART_FILES } from "./chart-files.ts";

for (const { path, content } of CHART_FILES) writeFileSync(path, content);
