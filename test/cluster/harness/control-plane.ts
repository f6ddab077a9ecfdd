import { generateKeyPairSync } from "node:crypto";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mustRun, run, scratch, start, until } from "../../support/process.ts";
import { connectApi } from "./api.ts";
import { controlPlaneBinaries } from "./go-tools.ts";

export const API_PORT = 16443;
const ETCD = "http://127.0.0.1:16444";
const USERS = {
  admin: "admin,admin,system:masters",
  manager: "system:kube-controller-manager,manager",
  scheduler: "system:kube-scheduler,scheduler",
  node: "system:node:node-1,node,system:nodes",
};
const FAST = ["--kube-api-qps=200", "--kube-api-burst=400"];

export const kubeconfig = (token, caFile, port = API_PORT) =>
  JSON.stringify({
    apiVersion: "v1",
    kind: "Config",
    "current-context": "test",
    clusters: [{ name: "test", cluster: { server: `https://127.0.0.1:${port}`, "certificate-authority": caFile } }],
    users: [{ name: "test", user: { token } }],
    contexts: [{ name: "test", context: { cluster: "test", user: "test" } }],
  });

/**
 * etcd, the API server and, unless `apiOnly`, the controller manager, the scheduler and one kubelet.
 * The kubelet is kubemark: the real one over a fake runtime. It runs no process, and the pod IP that it reports
 * must never be contacted.
 */
export async function startControlPlane({ apiOnly = false, apiFlags = [] } = {}) {
  if (!process.env.PODGATE_SANDBOX)
    throw new Error("Use npm run test:cluster, which gives the cluster its own network.");
  const bin = controlPlaneBinaries();
  const state = scratch();
  const caFile = join(state, "tls/apiserver.crt");
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  writeFileSync(join(state, "accounts.key"), privateKey.export({ type: "pkcs1", format: "pem" }));
  writeFileSync(
    join(state, "tokens.csv"),
    Object.entries(USERS)
      .map((row) => `${row.join(",")}\n`)
      .join(""),
  );
  for (const user of Object.keys(USERS)) writeFileSync(join(state, `${user}.kubeconfig`), kubeconfig(user, caFile));

  const running = new Map();
  const launch = (name, ...args) => {
    const log = openSync(join(state, `${name}.log`), "a");
    running.set(
      name,
      start(join(bin, name), args, { cwd: state, env: { TMPDIR: state }, stdio: ["ignore", log, log] }),
    );
  };
  // The state is disposable, and an API server that has lost its etcd does not stop on SIGTERM.
  const kill = (name) => (running.get(name).child.kill("SIGKILL"), running.get(name).exited);
  const api = connectApi(`https://127.0.0.1:${API_PORT}`, caFile);
  const startApiServer = async () => {
    launch(
      "kube-apiserver",
      ...[`--etcd-servers=${ETCD}`, "--cert-dir=tls", "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1"],
      ...[`--secure-port=${API_PORT}`, "--endpoint-reconciler-type=none", "--token-auth-file=tokens.csv"],
      // With cluster IPs on loopback, a webhook's Service reaches a local process as it is.
      ...["--service-cluster-ip-range=127.96.0.0/16", "--authorization-mode=Node,RBAC"],
      ...["--service-account-issuer=https://kubernetes.default.svc", "--service-account-key-file=accounts.key"],
      ...["--service-account-signing-key-file=accounts.key", ...apiFlags],
    );
    await until("the API server", async () => (await api.call("GET", "/readyz")).status === 200);
  };

  launch(
    "etcd",
    "--data-dir=etcd",
    "--unsafe-no-fsync",
    `--listen-client-urls=${ETCD}`,
    `--advertise-client-urls=${ETCD}`,
    "--listen-peer-urls=http://127.0.0.1:16445",
  );
  await startApiServer();
  if (!apiOnly) {
    const alone = ["--leader-elect=false", "--secure-port=0"];
    launch(
      "kube-controller-manager",
      ...["--kubeconfig=manager.kubeconfig", ...alone, ...FAST, "--use-service-account-credentials"],
      ...[
        "--service-account-private-key-file=accounts.key",
        `--root-ca-file=${caFile}`,
        `--flex-volume-plugin-dir=${state}/flex`,
      ],
    );
    launch("kube-scheduler", "--kubeconfig=scheduler.kubeconfig", ...alone);
    launch(
      "kubemark",
      ...["--morph=kubelet", "--name=node-1", "--kubeconfig=node.kubeconfig", "--use-host-image-service=false"],
      ...["--kubelet-port=16446", "--kubelet-read-only-port=0", ...FAST],
    );
    await until("a Ready node", async () => !(await api.get("/api/v1/nodes/node-1")).spec.taints);
  }

  const env = { KUBECONFIG: join(state, "admin.kubeconfig"), HOME: state };
  const tool =
    (name, runner) =>
    (args, input = "") =>
      runner(join(bin, name), args, { env, input: typeof input === "string" ? input : JSON.stringify(input) });
  return {
    api,
    bin,
    caFile,
    env,
    kubectl: tool("kubectl", mustRun),
    tryKubectl: tool("kubectl", run),
    helm: tool("helm", mustRun),
    tryHelm: tool("helm", run),
    kubeletRoot: () => /Using (\S+) as root dir/.exec(readFileSync(join(state, "kubemark.log"), "utf8"))[1],
    restartApiServer: () => kill("kube-apiserver").then(startApiServer),
    stop: () => Promise.all([...running.keys()].map(kill)),
  };
}
