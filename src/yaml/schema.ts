import { FAILSAFE_SCHEMA, Type } from "js-yaml";

/** YAML 1.1 as kubectl and Helm read it: `yes` and `off` are booleans, `010` is 8, and a date stays a string. */

const TRUE = /^(y|Y|yes|Yes|YES|on|On|ON|true|True|TRUE)$/;
const BOOLEAN = new RegExp(`${TRUE.source}|^(n|N|no|No|NO|off|Off|OFF|false|False|FALSE)$`);
const INTEGER = /^[-+]?(0[xX][\da-fA-F]+|0[bB][01]+|0[oO]?[0-7]+|0|[1-9]\d*)$/;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/;

/** Every key and value is asked, so this spares most of them the patterns. A number starts with a sign, a dot or a digit. */
function mayBeNumber(text: string): boolean {
  return text < ":";
}

/** An underscore may stand anywhere after a first digit or sign. */
function digitsOf(text: string): string {
  if (!text.includes("_")) return text;
  return /^[-+\d]/.test(text) ? text.replaceAll("_", "") : text.replace(/(?<=\d)_(?=\d)/g, "");
}

function decodeBase64(text: string): string {
  return new TextDecoder().decode(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)));
}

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
      (text) => text.length <= 4 && /^(~|null|Null|NULL|)$/.test(text),
      () => null,
    ),
    scalar(
      "bool",
      (text) => text.length <= 5 && BOOLEAN.test(text),
      (text) => TRUE.test(text),
    ),
    scalar("int", (text) => mayBeNumber(text) && INTEGER.test(digitsOf(text)), integer),
    scalar(
      "float",
      (text) => mayBeNumber(text) && FLOAT.test(digitsOf(text)) && Number.isFinite(Number(digitsOf(text))),
      (text) => Number(digitsOf(text)),
    ),
    scalar(
      "merge",
      (text) => text === "<<",
      (text) => text,
    ),
  ],
  explicit: [
    scalar(
      "binary",
      (text) => /^[A-Za-z\d+/\s]*(=\s*){0,2}$/.test(text) && text.replace(/\s/g, "").length % 4 === 0,
      (text) => decodeBase64(text || ""),
    ),
    // Any other tag, such as CloudFormation's `!Ref`, is ignored.
    ...(["scalar", "sequence", "mapping"] as const).flatMap((kind) =>
      ["!", "tag:"].map(
        (prefix) => new Type(prefix, { kind, multi: true, construct: (value: unknown) => value ?? "" }),
      ),
    ),
  ],
});
