import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import jsonPatch from "fast-json-patch";
import { BUILT_IN_POLICY } from "../../src/policy/document.ts";
import { gates } from "../support/objects.ts";
import { request, scratch } from "../support/process.ts";
import { interleave, ratios, report } from "./report.ts";
import { contenders, load, reviewFile } from "./servers.ts";

const ROUNDS = 15;
const SECONDS = 2;

function largePolicy() {
  const each = (make) => Array.from({ length: 200 }, (_, index) => make(index, { namespaces: [`team-${index}-*`] }));
  const more = each((index, match) => ({ conditionType: `example.com/gate-${index}`, match, setBy: { delay: "5s" } }));
  const overrides = each((_, match) => ({ match, mode: "warn" }));
  return { ...BUILT_IN_POLICY, readinessGates: [...BUILT_IN_POLICY.readinessGates, ...more], overrides };
}

export async function throughput() {
  const start = await contenders();
  const [podgate, baseline, runtime, opa] = [
    await start.podgate(),
    await start.baseline(),
    await start.runtime(),
    await start.opa(),
  ];
  const large = await start.podgate(`--policy=${scratch({ policy: largePolicy() })}/policy`);

  /** The baseline allows everything. The others must inject the gate where it is due, and deny a malformed one. */
  async function checkAnswers(url, name, isBaseline) {
    const ask = async (body) =>
      JSON.parse((await request(url, { ca: start.ca, headers: { "content-type": "application/json" }, body })).text)
        .response;
    const review = JSON.parse(readFileSync(reviewFile(name), "utf8"));
    const { uid, object } = review.request;
    const answer = await ask(review);
    assert.deepEqual([answer.uid, answer.allowed], [uid, true], url);
    if (isBaseline) return;
    if (name.startsWith("mutate")) {
      const { spec } = jsonPatch.applyPatch(object, JSON.parse(atob(answer.patch))).newDocument;
      assert.equal(spec.readinessGates.at(-1).conditionType, "podgate.dev/warm-up", url);
    } else {
      Object.assign((object.spec.template ?? object).spec, gates("bad name"));
      review.request.userInfo = { username: "alice" };
      assert.equal((await ask(review)).allowed, false, url);
    }
  }

  async function race(name, servers) {
    const runs = {};
    for (const [who, server] of Object.entries(servers)) {
      const url = `${server.url}/${server === opa ? "" : name.split("-")[0]}`;
      await load(url, reviewFile(name), 5);
      await checkAnswers(url, name, server === baseline);
      runs[who] = () => load(url, reviewFile(name), SECONDS);
    }
    return interleave(ROUNDS, runs);
  }

  const mutation = await race("mutate-pod-by-replicaset", { baseline, podgate, large, runtime, opa });
  report("Pod mutation, reviews a second", mutation.podgate);
  report("  to the baseline", ratios(mutation.podgate, mutation.baseline), { atLeast: 0.95 });
  report("  to controller-runtime", ratios(mutation.podgate, mutation.runtime), { atLeast: 5 });
  report("  to OPA", ratios(mutation.podgate, mutation.opa), { atLeast: 3.5 });
  report("  with 200 gates and 200 overrides, to the default policy", ratios(mutation.large, mutation.podgate), {
    atLeast: 0.8,
  });
  const validation = await race("validate-pod-by-replicaset", { baseline, podgate, runtime });
  report("Pod validation, reviews a second", validation.podgate);
  report("  to the baseline", ratios(validation.podgate, validation.baseline), { atLeast: 0.95 });
  report("  to controller-runtime", ratios(validation.podgate, validation.runtime), { atLeast: 2.3 });
  const jobs = await race("validate-job-create", { baseline, podgate });
  report("Job validation, reviews a second", jobs.podgate);
  report("  to the baseline", ratios(jobs.podgate, jobs.baseline), { atLeast: 0.85 });
}
