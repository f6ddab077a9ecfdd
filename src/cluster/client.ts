import http, { type IncomingMessage } from "node:http";
import https, { type RequestOptions } from "node:https";
import { json } from "node:stream/consumers";
import type { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import { asList, asObject, asString, type JsonObject } from "../kube/json.ts";
import { InputError } from "../runtime/errors.ts";
import { VERSION } from "../runtime/version.ts";
import { causeOf, clip } from "../text/quote.ts";
import { loadKubeConfig, type Access } from "./kubeconfig.ts";

const REQUEST_TIMEOUT = 15_000;
const PAGE_SIZE = 250;

const PATCH_TYPES = {
  strategic: "application/strategic-merge-patch+json",
  merge: "application/merge-patch+json",
  apply: "application/apply-patch+yaml",
};

/** A call that failed. The status is 0 when there was no answer. */
export class ApiError extends InputError {
  constructor(
    readonly status: number,
    message: string,
    readonly retryAfter = 0,
  ) {
    super(clip(message, 500));
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

export function retryAfterOf(error: unknown): number {
  return error instanceof ApiError ? error.retryAfter : 0;
}

export interface Call {
  readonly method?: string;
  readonly body?: unknown;
  readonly contentType?: string;
  readonly signal?: AbortSignal | undefined;
  /** How long the connection may be silent. */
  readonly timeout?: number;
}

export interface Page {
  readonly items: readonly JsonObject[];
  readonly resourceVersion: string;
}

/**
 * The API server, in plain JSON. The library supplies the credentials only: its typed models drop fields
 * that they do not know, and give times as dates from a list and as strings from a watch.
 */
export class Cluster {
  onError: ((error: ApiError) => void) | undefined;
  private config: KubeConfig;
  private readonly agent = new https.Agent({ keepAlive: true, timeout: 60_000 });

  constructor(private readonly access: Access) {
    this.config = loadKubeConfig(access);
  }

  /** The context's namespace. */
  get namespace(): string {
    return this.config.getContextObject(this.config.currentContext)?.namespace || "default";
  }

  async request(path: string, call: Call = {}): Promise<JsonObject> {
    const response = await this.open(path, call);
    try {
      return asObject(await json(response));
    } catch {
      throw this.failed(0, "the API server's answer was cut short, or is no JSON");
    }
  }

  /** Undefined when there is no such object. */
  async find(path: string, call: Call = {}): Promise<JsonObject | undefined> {
    try {
      return await this.request(path, call);
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  patch(
    path: string,
    type: keyof typeof PATCH_TYPES,
    body: JsonObject,
    timeout = REQUEST_TIMEOUT,
  ): Promise<JsonObject> {
    return this.request(path, { method: "PATCH", contentType: PATCH_TYPES[type], body, timeout });
  }

  async *pages(path: string, query: Record<string, string> = {}, signal?: AbortSignal): AsyncIterable<Page> {
    let token = "";
    do {
      const search = new URLSearchParams({ ...query, limit: String(PAGE_SIZE), ...(token && { continue: token }) });
      const list = await this.request(`${path}?${search.toString()}`, { signal, timeout: 60_000 });
      const metadata = asObject(list.metadata);
      token = asString(metadata.continue) ?? "";
      yield { items: asList(list.items).map(asObject), resourceVersion: asString(metadata.resourceVersion) ?? "" };
    } while (token);
  }

  /** The body of a successful answer, as a stream. */
  async open(path: string, call: Call = {}): Promise<IncomingMessage> {
    let response = await this.send(path, call);
    if (response.statusCode === 401) {
      // The token may have been rotated since the library read it.
      response.resume();
      this.config = loadKubeConfig(this.access);
      response = await this.send(path, call);
    }
    const status = response.statusCode ?? 0;
    if (status < 300) return response;
    const message = asString(asObject(await json(response).catch(() => undefined)).message);
    const retryAfter = Number(response.headers["retry-after"]) * 1000 || 0;
    throw this.failed(status, message ?? `the API server answered ${status}`, retryAfter);
  }

  private async send(path: string, call: Call): Promise<IncomingMessage> {
    const { method = "GET", body, contentType = "application/json", signal, timeout = REQUEST_TIMEOUT } = call;
    const { server = "", proxyUrl } = this.config.getCurrentCluster() ?? {};
    const payload = body === undefined ? "" : JSON.stringify(body);
    const options: RequestOptions = {
      headers: {
        accept: "application/json",
        "user-agent": `podgate/${VERSION}`,
        ...(payload && { "content-type": contentType, "content-length": Buffer.byteLength(payload) }),
      },
    };
    try {
      await this.config.applyToHTTPSOptions(options);
      const headers = options.headers as Record<string, string>;
      // A token file usually ends in a newline.
      if (headers.Authorization) headers.Authorization = headers.Authorization.trim();
      const isSecure = server.startsWith("https:");
      // The library makes a new agent, and so a new connection, for every call.
      if (isSecure && !proxyUrl) options.agent = this.agent;
      return await new Promise((resolve, reject) => {
        const url = server.replace(/\/$/, "") + path;
        const request = (isSecure ? https : http).request(url, { ...options, method, signal, timeout }, resolve);
        request.on("timeout", () => request.destroy(new Error(`no answer for ${timeout / 1000}s`)));
        request.on("error", reject).end(payload);
      });
    } catch (error) {
      const message = `cannot reach the API server at ${server}: ${causeOf(error)}`;
      throw signal?.aborted ? new ApiError(0, message) : this.failed(0, message);
    }
  }

  private failed(status: number, message: string, retryAfter = 0): ApiError {
    const error = new ApiError(status, message, retryAfter);
    this.onError?.(error);
    return error;
  }
}
