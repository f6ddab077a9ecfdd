import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import { asList, asObject, asString } from "../kube/json.ts";
import { InputError, plainCause } from "../runtime/errors.ts";
import { readTextFile } from "../runtime/text-file.ts";
import { parseYaml } from "../text/yaml/parse.ts";

export interface Access {
  readonly kubeconfig?: string;
  readonly context?: string;
}

/** As kubectl finds it: the flag, KUBECONFIG, the home folder, then the service account. */
export function loadKubeConfig({ kubeconfig, context }: Access): KubeConfig {
  const listed = (process.env.KUBECONFIG || join(homedir(), ".kube", "config")).split(delimiter);
  const files = kubeconfig === undefined ? listed.filter((file) => existsSync(file)) : [kubeconfig];
  const config = new KubeConfig();
  if (files.length > 0) {
    // The library refuses a name that two files share, where kubectl takes the first.
    const parts = files.map(readKubeConfig);
    config.loadFromOptions({
      clusters: parts.flatMap((part) => part.clusters),
      users: parts.flatMap((part) => part.users),
      contexts: parts.flatMap((part) => part.contexts),
      currentContext: context ?? parts.find((part) => part.currentContext)?.currentContext ?? "",
    });
  } else if (process.env.KUBERNETES_SERVICE_HOST && context === undefined) {
    config.loadFromCluster();
  } else {
    throw new InputError("no cluster is configured. Give --kubeconfig, or set KUBECONFIG.");
  }
  if (config.getCurrentCluster()) return config;
  throw new InputError(`the kubeconfig has no cluster for the context "${config.currentContext}". See --context.`);
}

function readKubeConfig(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    const text = readTextFile(file);
    if (text.trim() === "") return config;
    config.loadFromString(text);
    config.makePathsAbsolute(dirname(resolve(file)));
    // The library does not know kubectl's `tokenFile`.
    const written = asList(asObject(parseYaml(text, { allowRepeatedKeys: true })[0]).users);
    config.users = config.users.map((user, index) => {
      const tokenFile = asString(asObject(asObject(written[index]).user).tokenFile);
      return tokenFile ? { ...user, authProvider: { config: { tokenFile: resolve(dirname(file), tokenFile) } } } : user;
    });
    return config;
  } catch (error) {
    // A YAML error goes on to quote the file, which holds credentials.
    throw new InputError(`cannot read the kubeconfig ${file}: ${plainCause(error).split("\n")[0] ?? ""}`);
  }
}
