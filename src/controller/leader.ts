import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as wait } from "node:timers/promises";
import { hasStatus, retryAfterOf, type Cluster } from "../cluster/client.ts";
import { objectPath, type ObjectName } from "../cluster/paths.ts";
import { asNumber, asObject, asString, type JsonObject } from "../kube/json.ts";
import { backoff } from "../runtime/backoff.ts";
import type { Log } from "../runtime/log.ts";
import { causeOf } from "../text/quote.ts";

const API_VERSION = "coordination.k8s.io/v1";
const LEASE_SECONDS = 15;
/** A leader that cannot renew stands down well before another may take over. */
const RENEW_DEADLINE = 10_000;
const PERIOD = 2000;
const CALL_TIMEOUT = 4000;

/** Leader election on a Lease. Expiry goes by how long this replica has seen no change, so clocks need not agree. */
export class Election {
  hasReadLease = false;
  private readonly identity = `${hostname()}_${randomUUID().slice(0, 8)}`;
  private readonly path: string;
  private readonly stopping = new AbortController();
  private readonly loop: Promise<void>;
  private seen = { version: "", at: 0 };
  private tenure: NodeJS.Timeout | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly lease: ObjectName,
    private readonly log: Log,
    private readonly onChange: (isLeader: boolean) => void,
  ) {
    this.path = objectPath(API_VERSION, "leases", lease);
    this.loop = this.run();
  }

  /** Hands the Lease back, so that another replica need not wait for it to expire. */
  async resign(): Promise<void> {
    this.stopping.abort();
    await this.loop;
    if (!this.tenure) return;
    this.standDown();
    await this.write(this.seen.version, { holderIdentity: null }).catch(() => undefined);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      let retryAfter = 0;
      try {
        await this.campaign();
      } catch (error) {
        retryAfter = retryAfterOf(error);
        if (!hasStatus(error, 409)) this.log.warn({ cause: causeOf(error) }, "the Lease is out of reach");
      }
      await wait(backoff(Infinity, PERIOD, retryAfter), undefined, { signal }).catch(() => undefined);
    }
  }

  private async campaign(): Promise<void> {
    const lease = (await this.cluster.find(this.path, { timeout: CALL_TIMEOUT })) ?? (await this.create());
    this.hasReadLease = true;
    this.observe(lease);
    const { holderIdentity, leaseDurationSeconds, leaseTransitions } = asObject(lease.spec);
    const isOurs = holderIdentity === this.identity;
    const hasExpired = performance.now() - this.seen.at > (asNumber(leaseDurationSeconds) ?? LEASE_SECONDS) * 1000;
    if (holderIdentity && !isOurs && !hasExpired) {
      this.standDown();
      return;
    }
    const now = new Date().toISOString().replace("Z", "000Z");
    const takeover = isOurs ? {} : { acquireTime: now, leaseTransitions: (asNumber(leaseTransitions) ?? -1) + 1 };
    const spec = { holderIdentity: this.identity, leaseDurationSeconds: LEASE_SECONDS, renewTime: now, ...takeover };
    this.observe(await this.write(this.seen.version, spec));
    if (this.tenure) {
      this.tenure.refresh();
      return;
    }
    this.tenure = setTimeout(() => this.standDown(), RENEW_DEADLINE);
    this.log.info({ identity: this.identity }, "leading");
    this.onChange(true);
  }

  private standDown(): void {
    if (!this.tenure) return;
    clearTimeout(this.tenure);
    this.tenure = undefined;
    this.log.info({ identity: this.identity }, "no longer leading");
    this.onChange(false);
  }

  private observe(lease: JsonObject): void {
    const version = asString(asObject(lease.metadata).resourceVersion) ?? "";
    if (version !== this.seen.version) this.seen = { version, at: performance.now() };
  }

  /** By server-side apply, which RBAC can grant by name. It has no holder, so two replicas may both do this. */
  private create(): Promise<JsonObject> {
    return this.cluster.patch(`${this.path}?fieldManager=podgate-lease`, "apply", {
      apiVersion: API_VERSION,
      kind: "Lease",
      metadata: this.lease,
    });
  }

  private write(resourceVersion: string, spec: JsonObject): Promise<JsonObject> {
    return this.cluster.patch(this.path, "merge", { metadata: { resourceVersion }, spec }, CALL_TIMEOUT);
  }
}
