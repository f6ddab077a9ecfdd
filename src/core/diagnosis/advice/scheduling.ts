import { allOf } from "../../../base/phrases.ts";
import { clip } from "../../../base/quote.ts";
import { asList, asObject, asStrings, isAbsent, lookUp, type JsonObject } from "../../kube/json.ts";
import type { NodeState } from "../../kube/node-state.ts";
import { accepts, selects, untoleratedBy, type Placement } from "../../kube/placement.ts";
import { requiredTermsOf, type ObservedPod, type PodDetails } from "../../kube/pod-details.ts";
import { amountOf, formatAmount, requestOf } from "../../kube/quantity.ts";
import type { NodeRefusal } from "../../kube/scheduler-message.ts";
import { requirementsOf } from "../../kube/selector.ts";
import { ObjectStore } from "../store.ts";
import { leadOnClaim } from "./claims.ts";
import type { Lead } from "./lead.ts";

/** From the scheduler's refusal to the claim, the request or the label behind it. */

type ReadyNode = NodeState & { is: "ready" };

const ANY_NAMESPACE = "any namespace";

export function leadOn(
  refusal: NodeRefusal,
  name: string,
  pod: ObservedPod,
  store: ObjectStore | undefined,
): Lead | undefined {
  const { details } = pod;
  if (!details || !store) return undefined;
  if (refusal === "claim-unbound") return leadOnClaim(pod, store);
  const nodes = store.hasAllNodes ? [...store.nodes.values()].filter((node) => node.is === "ready") : [];
  const isPerNode = pod.owner?.kind === "DaemonSet";
  if (refusal === "host-port") return leadOnHostPorts(details, isPerNode);
  if (refusal === "resources") {
    const lead = leadOnRequest(name, details, nodes);
    const remedy = `Lower the pod's request for ${name}. A DaemonSet's pod needs room on its own node, so a higher priorityClassName also helps: other pods are then evicted for it.`;
    return lead && isPerNode ? { remedy, ...lead } : lead;
  }
  if (refusal === "node-labels") return leadOnLabels(details.placement, nodes);
  if (refusal === "affinity") return leadOnAffinity(details, pod.namespace);
  if (refusal !== "taint") return undefined;
  const taints = nodes
    .filter(({ traits }) => selects(details.placement, traits))
    .flatMap(({ traits }) => untoleratedBy(details.placement, traits));
  const written = new Set(
    taints.map(({ key = "", value, effect = "" }) => `${key}${value ? `=${value}` : ""}:${effect}`),
  );
  return written.size === 0 ? undefined : { evidence: `It does not tolerate ${allOf([...written], 3)}.` };
}

function leadOnHostPorts({ hostPorts, spec }: PodDetails, isPerNode: boolean): Lead | undefined {
  if (hostPorts.length === 0) return undefined;
  const why = spec.hostNetwork === true ? " With hostNetwork, each containerPort is one." : "";
  return {
    evidence: `It needs the host port ${allOf(hostPorts.map(String), 5)}.${why}`,
    remedy: isPerNode
      ? "Another pod on its node has that port, often of another DaemonSet. Give one of them another port, or remove one."
      : "A node can give that port to one pod only. Remove the hostPort and use a Service, or choose another port, or add a node.",
  };
}

function leadOnAffinity({ spec }: PodDetails, namespace: string): Lead | undefined {
  const terms = requiredTermsOf(spec, "podAffinity");
  if (terms.length === 0) return undefined;
  if (terms.some(({ labelSelector }) => isAbsent(labelSelector)))
    return {
      evidence: "A term of its affinity has no labelSelector, and so matches no pod.",
      remedy: "Give that term a labelSelector.",
    };
  const wanted = terms.map((term) => {
    const labels = describeSelector(term.labelSelector);
    return `a pod${labels && ` with ${labels}`} in ${namespacesOf(term, namespace)} (topologyKey ${String(term.topologyKey)})`;
  });
  const elsewhere = terms.every((term) => namespacesOf(term, namespace) === ANY_NAMESPACE)
    ? ""
    : " If they run in another namespace, add it to the term's namespaces.";
  return {
    evidence: `It must run beside ${clip(allOf(wanted, 3), 400)}.`,
    remedy: `Start the pods that its affinity requires, or correct that selector.${elsewhere}`,
  };
}

function namespacesOf({ namespaces, namespaceSelector }: JsonObject, own: string): string {
  const named = asStrings(namespaces).join(" or ");
  if (isAbsent(namespaceSelector)) return `the namespace ${named || own}`;
  const labels = describeSelector(namespaceSelector);
  return labels ? `${named && `the namespace ${named}, or `}a namespace with ${labels}` : ANY_NAMESPACE;
}

function leadOnRequest(
  resource: string,
  { spec, placement }: PodDetails,
  nodes: readonly ReadyNode[],
): Lead | undefined {
  const asked = requestOf(spec, resource);
  if (asked === 0) return undefined;
  const asks = `It asks for ${resource}: ${formatAmount(resource, asked)}`;
  const fitting = nodes.filter(({ traits }) => accepts(traits, placement));
  if (fitting.length === 0) return { evidence: `${asks}.` };
  const largest = fitting.reduce((most, { allocatable }) => Math.max(most, amountOf(allocatable[resource])), 0);
  const evidence = `${asks}, and the largest node that would take it has ${formatAmount(resource, largest)}.`;
  if (asked <= largest) return { evidence };
  const unit =
    resource === "cpu" && asked >= 50 && asked / 1000 <= largest
      ? ` A number without m means whole CPUs: did you mean ${asked}m?`
      : "";
  const remedy =
    largest === 0
      ? `No such node offers ${resource}. Check that name, and the device plugin that provides it, or add a node that has it.`
      : `Lower the pod's request for ${resource}, or add a larger node. A limit with no request counts as the request.${unit}`;
  return { evidence, remedy, isTooLarge: true };
}

function leadOnLabels({ nodeSelector, terms }: Placement, nodes: readonly ReadyNode[]): Lead | undefined {
  const wanted = Object.entries(nodeSelector).map(([key, value]) => ({
    key,
    text: `${key}=${String(value)}`,
    fits: (labels: JsonObject) => labels[key] === value,
  }));
  const missing = wanted.find(({ fits }) => nodes.length > 0 && !nodes.some(({ traits }) => fits(traits.labels)));
  if (missing) {
    const values = new Set(nodes.flatMap(({ traits }) => lookUp(traits.labels, missing.key) ?? []));
    const others = values.size > 0 ? ` They have ${allOf([...values], 3)} for that key.` : "";
    return { evidence: `No ready node has the label ${missing.text}, which its nodeSelector wants.${others}` };
  }
  const required = terms.flatMap(({ matchExpressions }) => asList(matchExpressions).map(describeRequirement));
  const all = [...wanted.map(({ text }) => text), ...required];
  return all.length === 0 ? undefined : { evidence: `It wants a node with ${clip(allOf(all, 4), 300)}.` };
}

function describeSelector(selector: unknown): string {
  return requirementsOf(asObject(selector)).map(describeRequirement).join(" and ");
}

function describeRequirement(requirement: unknown): string {
  const { key, operator, values } = asObject(requirement);
  return `${String(key)} ${String(operator)} ${asList(values).join()}`.trim();
}
