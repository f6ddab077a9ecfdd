import { expect, test } from "vitest";
import { refusalOf } from "../../../src/controller/address.ts";
import { askTarget } from "../../../src/controller/http-check.ts";
import { httpTarget } from "../../support/targets.ts";

test.each([
  ["10.1.2.3", undefined],
  ["fd12::1", undefined],
  ["169.254.169.254", "link-local"],
  ["::ffff:169.254.169.254", "link-local"],
  ["::ffff:a9fe:a9fe", "link-local"],
  ["FE80::1", "link-local"],
  ["0.0.0.0", "unspecified"],
  ["::", "unspecified"],
  ["224.0.0.1", "multicast"],
  ["ff02::1", "multicast"],
  ["0177.0.0.1", "not a plain address"],
  ["example.com", "not a plain address"],
  ["fd12::1%eth0", "not a plain address"],
])("the pod IP %s is refused as %s, whatever the flag", (ip, why) => {
  for (const allowsLoopback of [true, false])
    expect(refusalOf(ip, allowsLoopback)).toEqual(why && expect.stringContaining(why));
});

test.each(["127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1"])("%s needs the flag", (ip) => {
  expect(refusalOf(ip, false)).toEqual(expect.stringContaining("--allow-loopback"));
  expect(refusalOf(ip, true)).toBeUndefined();
});

const POD = { ip: "127.0.0.1", namespace: "shop", name: "web" };

test.each([
  [204, undefined],
  [503, "status 503"],
  [302, "status 302"],
  [undefined, "no answer in 1s"],
])("an answer of %s gives %s, from one request", async (status, failure) => {
  const { port, asked } = await httpTarget(() => status);
  const setter = { target: { port, path: "/{name}" }, timeout: status ? 30_000 : 1000 };
  expect(await askTarget(POD, setter, true)).toEqual(failure);
  expect(asked).toEqual(["/web"]);
});

test("placeholders are encoded, and a refused address is never dialled", async () => {
  const { url, port, asked } = await httpTarget(() => 200);
  await askTarget(
    { ...POD, ip: "fd12::1", name: "a/../b?c#" },
    { target: { url: `${url}/{name}?ip={podIP}` }, timeout: 30_000 },
    false,
  );
  expect(await askTarget(POD, { target: { port, path: "/" }, timeout: 30_000 }, false)).toContain("loopback");
  expect(asked).toEqual(["/a%2F..%2Fb%3Fc%23?ip=fd12%3A%3A1"]);
});
