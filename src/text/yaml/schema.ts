import { FAILSAFE_SCHEMA, Type } from "js-yaml";

/** YAML 1.1 as kubectl and Helm read it: `yes` and `off` are booleans, `010` is 8, and a date stays a string. */

const TRUE = /^(y|Y|yes|Yes|YES|on|On|ON|true|True|TRUE)$/;
const FALSE = /^(n|N|no|No|NO|off|Off|OFF|false|False|FALSE)$/;
const INTEGER = /^[-+]?(0[xX][\da-fA-F_]+|0[bB][01_]+|0[oO]?[0-7_]+|0|[1-9][\d_]*)$/;
const FLOAT = /^[-+]?(\.\d[\d_]*|\d[\d_]*(\.[\d_]*)?)([eE][-+]?\d+)?$/;

function scalar(name: string, resolve: (text: string) => boolean, construct: (text: string) => unknown): Type {
  return new Type(`tag:yaml.org,2002:${name}`, {
    kind: "scalar",
    resolve: (text: string | null) => resolve(text ?? ""),
    construct,
  });
}

function integer(text: string): number {
  const digits = text.replace(/^[-+]|_/g, "").replace(/^0(?=\d)/, "0o");
  return text.startsWith("-") ? 0 - Number(digits) : Number(digits);
}

export const KUBECTL_SCHEMA = FAILSAFE_SCHEMA.extend({
  implicit: [
    scalar(
      "null",
      (text) => /^(~|null|Null|NULL|)$/.test(text),
      () => null,
    ),
    scalar(
      "bool",
      (text) => TRUE.test(text) || FALSE.test(text),
      (text) => TRUE.test(text),
    ),
    scalar("int", (text) => INTEGER.test(text), integer),
    scalar(
      "float",
      (text) => FLOAT.test(text),
      (text) => Number(text.replaceAll("_", "")),
    ),
    scalar(
      "merge",
      (text) => text === "<<",
      (text) => text,
    ),
  ],
  // Any other tag, such as CloudFormation's `!Ref`, is ignored.
  explicit: (["scalar", "sequence", "mapping"] as const).flatMap((kind) =>
    ["!", "tag:"].map((prefix) => new Type(prefix, { kind, multi: true })),
  ),
});
