// What is inside the bundle. An image scanner cannot see into it, so it gets a list.
import { readdirSync, readFileSync } from "node:fs";

const manifestIn = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
const purlOf = ({ name, version }) => `pkg:npm/${name.replace("@", "%40")}@${version}`;

/** Each library of which some code is in the output, once for each version. */
export function bundledLibraries({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([file]) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const libraries = [...new Set(folders)].sort().map((folder) => ({ ...manifestIn(folder), folder }));
  return [...new Map(libraries.map((library) => [purlOf(library), library])).values()];
}

export function noticesOf(libraries) {
  const notices = libraries.map(({ name, version, license, folder }) => {
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [
      `== ${name} ${version} (${license})`,
      ...files.sort().map((file) => readFileSync(`${folder}/${file}`, "utf8")),
    ].join("\n\n");
  });
  return notices.join("\n\n");
}

/** CycloneDX, with no time and no serial number, so that two builds give the same bytes. */
export function sbomOf(libraries) {
  const component = (type, { name, version, license }) => {
    if (typeof license !== "string") throw new Error(`${name} does not name its licence in its package.json`);
    const purl = purlOf({ name, version });
    const licenses = [license.includes(" ") ? { expression: license } : { license: { id: license } }];
    return { type, "bom-ref": purl, name, version, purl, licenses };
  };
  return {
    bomFormat: "CycloneDX",
    specVersion: "1.5",
    version: 1,
    metadata: { component: component("application", manifestIn(".")) },
    components: libraries.map((library) => component("library", library)),
  };
}
