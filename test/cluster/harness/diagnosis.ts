import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { podgate } from "../../support/in-process.ts";
import { mustRun, PODGATE, scratch, until } from "../../support/process.ts";

/** Such as "blocked image outdated-template": the state, and the first cause with its reason. */
export const verdictOf = ({ state, diagnosis: [first] }) =>
  [state, first?.cause, first?.reason].filter(Boolean).join(" ");

/** podgate's answers about one namespace. It is asked in this process, because a new one for each poll would starve the cluster. */
export function diagnosisIn(cluster, namespace, { patience = 90_000, interval = 500 } = {}) {
  const cli = (...args) => podgate([...args, "-n", namespace], { env: cluster.env });
  const json = async (...args) => {
    const { stdout, stderr } = await cli(...args, "--format=json");
    if (!stdout) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  const explain = async (target, ...flags) => (await json("explain", target, ...flags)).objects[0];
  return {
    namespace,
    cli,
    explain,
    stuck: async (...flags) => (await json("check", "--cluster", ...flags)).stuck,
    kubectl: (...args) => cluster.kubectl(["-n", namespace, ...args]),
    create: (object) => cluster.api.create(object, namespace),
    /** Asks until the answer is the expected one, and its first entry has the words. */
    whenAnswered: (target, expected, { words = "", flags = ["--stuck-after=2s"] } = {}) =>
      until(
        `${expected} (${words})`,
        async () => {
          const answer = await explain(target, ...flags);
          const { message = "", remedy = "" } = answer.diagnosis[0] ?? {};
          if (verdictOf(answer) === expected && `${message} ${remedy}`.includes(words)) return answer;
          throw new Error(`${verdictOf(answer)}: ${answer.progress}. ${message} ${remedy}`);
        },
        patience,
        interval,
      ),
    /** Runs the commands of the first cause in a shell, as they are printed. */
    async follow({ diagnosis: [{ commands }] }) {
      if (!commands?.length) throw new Error("podgate gave no commands");
      const bin = scratch();
      symlinkSync(PODGATE, join(bin, "podgate"));
      await mustRun("sh", ["-ec", commands.join("\n")], {
        env: { ...cluster.env, PATH: `${bin}:${cluster.bin}:${process.env.PATH}` },
      });
    },
  };
}
