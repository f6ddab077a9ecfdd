import { readdirSync, readFileSync } from "node:fs";

const FOLDER = new URL("../recordings/", import.meta.url);

export const recorded = (name) =>
  readFileSync(new URL(`${name}.jsonl`, FOLDER), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

export const REVIEW_NAMES = readdirSync(new URL("reviews", FOLDER)).map((file) => file.replace(".json", ""));

export const recordedReview = (name) => JSON.parse(readFileSync(new URL(`reviews/${name}.json`, FOLDER), "utf8"));

export const FORMAT_RULES = ["gate-name", "condition-name", "scheduling-gate-invalid", "failure-policy-invalid"];
