import { BlockList, isIP } from "node:net";

function range(...subnets: string[]): BlockList {
  const list = new BlockList();
  for (const [network = "", bits] of subnets.map((subnet) => subnet.split("/"))) {
    list.addSubnet(network, Number(bits), network.includes(":") ? "ipv6" : "ipv4");
  }
  return list;
}

const RANGES = Object.entries({
  loopback: range("127.0.0.0/8", "::1/128"),
  unspecified: range("0.0.0.0/8", "::/128"),
  "link-local": range("169.254.0.0/16", "fe80::/10"),
  multicast: range("224.0.0.0/4", "255.255.255.255/32", "ff00::/8"),
});

/** Why a pod's IP must not be dialled. Whoever can write a pod's status can choose it. */
export function refusalOf(ip: string, allowsLoopback: boolean): string | undefined {
  const family = isIP(ip);
  if (family === 0 || ip.includes("%")) return "the pod's IP is not a plain address";
  const [name] = RANGES.find(([, list]) => list.check(ip, family === 6 ? "ipv6" : "ipv4")) ?? [];
  if (name === "loopback") return allowsLoopback ? undefined : "the pod's IP is loopback, which needs --allow-loopback";
  return name && `the pod's IP is ${name}, and is refused`;
}
