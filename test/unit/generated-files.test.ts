import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { CHART_FILES } from "../../scripts/chart-files.ts";

test.each(CHART_FILES)("$path is what npm run generate writes", ({ path, content }) =>
  expect(readFileSync(path, "utf8")).toBe(content),
);
