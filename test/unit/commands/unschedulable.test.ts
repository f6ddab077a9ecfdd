import { afterAll, expect, test } from "vitest";
import { podgate } from "../../support/in-process.ts";
import { cleanUp } from "../../support/process.ts";
import { mockCluster } from "../../support/mock-cluster.ts";
import { pod } from "../../support/objects.ts";
import { ago, live } from "../../support/scenes.ts";

afterAll(cleanUp);

/** Both commands judge the pod once before they have read what lies around it. */
async function answersOn(spec, message, ...others) {
  const refused = { type: "PodScheduled", status: "False", reason: "Unschedulable", lastTransitionTime: ago(20) };
  const status = { phase: "Pending", conditions: [{ ...refused, message: `0/1 nodes are available: ${message}` }] };
  const { flags } = await mockCluster([live(pod(spec), "web", undefined, status), ...others]);
  const answers = [];
  for (const command of ["explain", "wait"])
    answers.push((await podgate([command, "pod/web", ...flags, "--stuck-after=0s"])).stdout);
  return answers;
}
const both = (text) => [expect.stringContaining(text), expect.stringContaining(text)];

const SHARED = { storageClassName: "local", accessModes: ["ReadWriteOnce"] };
const claim = (spec) =>
  live(
    {
      apiVersion: "v1",
      kind: "PersistentVolumeClaim",
      spec: { ...SHARED, resources: { requests: { storage: "2Gi" } }, ...spec },
    },
    "data",
  );
const volume = (spec, phase = "Available") => ({
  apiVersion: "v1",
  kind: "PersistentVolume",
  metadata: { name: "disk" },
  spec: { ...SHARED, capacity: { storage: "2Gi" }, ...spec },
  status: { phase },
});

test.each([
  [{}, volume({ claimRef: { namespace: "shop", name: "data" } }, "Released"), "remove spec.claimRef"],
  [{}, volume({ capacity: { storage: "1Gi" } }), "it has 1Gi, and the claim asks for 2Gi"],
  [{ accessModes: ["ReadWriteMany"] }, volume({}), "lacks the access mode ReadWriteMany"],
  [{ storageClassName: "" }, volume({}), "it has the class local"],
  [{ selector: { matchLabels: { a: "b" } } }, volume({}), "do not match the claim's selector"],
  [{ volumeName: "other" }, volume({}), "asks for the volume other by name"],
  [{ storageClassName: "fsat" }, volume({}, "Bound"), "There is no StorageClass fsat"],
])("a claim with %j, and a volume that nearly fits (%#)", async (spec, near, text) => {
  const volumes = [{ name: "data", persistentVolumeClaim: { claimName: "data" } }];
  const message = "pod has unbound immediate PersistentVolumeClaims. not found";
  expect(await answersOn({ volumes }, message, claim(spec), near)).toEqual(both(text));
});

test("a request is shown beside the largest node", async () => {
  const status = { allocatable: { cpu: "2" }, conditions: [{ type: "Ready", status: "True" }] };
  const node = { apiVersion: "v1", kind: "Node", metadata: { name: "a" }, status };
  const containers = [{ name: "main", resources: { requests: { cpu: "500" } } }];
  expect(await answersOn({ containers }, "1 Insufficient cpu.", node)).toEqual(both("did you mean 500m?"));
});

test("a host port that is taken is named", async () => {
  const containers = [{ name: "main", ports: [{ containerPort: 80, hostPort: 9100 }] }];
  const message = "1 node(s) didn't have free ports for the requested pod ports.";
  expect(await answersOn({ containers }, message)).toEqual(both("needs the host port 9100"));
});

test.each([
  [{}, "has no labelSelector, and so matches no pod"],
  [{ labelSelector: { matchLabels: { a: "b" } }, namespaces: ["x", "y"] }, "with a In b in the namespace x or y"],
  [{ labelSelector: {}, namespaces: ["x"], namespaceSelector: {} }, "beside a pod in any namespace (topologyKey zone)"],
  [
    { labelSelector: {}, namespaces: ["x"], namespaceSelector: { matchLabels: { team: "db" } } },
    "in the namespace x, or a namespace with team In db",
  ],
])("the affinity term %j is shown", async (term, text) => {
  const podAffinity = { requiredDuringSchedulingIgnoredDuringExecution: [{ ...term, topologyKey: "zone" }] };
  const message = "1 node(s) didn't match pod affinity rules.";
  const answers = await answersOn({ affinity: { podAffinity } }, message);
  expect(answers).toEqual(both(text));
  expect(JSON.stringify(answers).includes("add it to the term's namespaces")).toBe(text.includes("the namespace x"));
});
