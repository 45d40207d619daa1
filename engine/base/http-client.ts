// The engine's HTTP client: for gateways, webhooks, user stores, privacyIDEA and push services.
import type { Dispatcher } from "undici";
import { SECOND } from "./duration.js";
import { errorCode, errorMessage } from "./fault.js";
import { describeNetworkError } from "./network-problem.js";
import type { AddressGuard } from "./public-address.js";
import { withTimeout } from "./timeout.js";
import { loadTrustedCertificates } from "./trust.js";

export interface HttpLimits {
  /** For the whole of one request, from connecting to the last byte. */
  readonly seconds: number;
  readonly maxAnswerMib: number;
}

export interface HttpClientOptions extends HttpLimits {
  /** The CAs to trust, in place of the system's. */
  readonly caFile: string | undefined;
  readonly verifiesCertificate: boolean;
  /** Its own certificate is always verified. */
  readonly proxy?: string;
  /** For connecting alone; undici's default is 10. */
  readonly connectSeconds?: number;
  /** To each server; by default there is no limit. */
  readonly maxConnections?: number;
  /** For URLs that users supply. It cannot see where a `proxy` connects. */
  readonly guard?: AddressGuard;
}

export interface HttpRequest {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  readonly url: string;
  readonly query?: Readonly<Record<string, unknown>>;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string | Buffer;
}

export interface HttpResponse {
  readonly status: number;
  /** By their names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly text: string;
}

type SendRequest = typeof import("undici").request;

/** Keeps its connections until it is closed. It follows no redirect, so credentials go nowhere else. */
export class HttpClient {
  readonly #request: SendRequest;
  readonly #dispatcher: Dispatcher;
  readonly #options: HttpClientOptions;

  private constructor(request: SendRequest, dispatcher: Dispatcher, options: HttpClientOptions) {
    this.#request = request;
    this.#dispatcher = dispatcher;
    this.#options = options;
  }

  /** Loads undici, which most installations never need. Connects to nothing yet. */
  static async open(options: HttpClientOptions): Promise<HttpClient> {
    const { Agent, ProxyAgent, request } = await import("undici");
    const { proxy, connectSeconds, guard } = options;
    const ca = loadTrustedCertificates(options.caFile);
    const tls = {
      ca,
      rejectUnauthorized: options.verifiesCertificate,
      ...(connectSeconds !== undefined && { timeout: connectSeconds * SECOND }),
    };
    const limits = { maxResponseSize: options.maxAnswerMib << 20, connections: options.maxConnections };
    // Proxies commonly allow a tunnel only to port 443, so plain HTTP goes without one.
    const dispatcher =
      proxy === undefined
        ? new Agent({ ...limits, connect: { ...tls, ...(guard && { lookup: guard.lookup }) } })
        : new ProxyAgent({ ...limits, uri: proxy, requestTls: tls, proxyTls: { ca }, proxyTunnel: false });
    return new HttpClient(request, dispatcher, options);
  }

  /** Any status is an answer, a redirect too. */
  send({ url, headers, ...rest }: HttpRequest): Promise<HttpResponse> {
    // The signal alone would not do: undici heeds it only once the request has a connection.
    return withTimeout(this.#options.seconds, async (signal) => {
      this.#options.guard?.checkUrl(url);
      const answer = await this.#request(url, {
        ...rest,
        dispatcher: this.#dispatcher,
        signal,
        headers: { "user-agent": "watchword", ...headers },
      });
      return { status: answer.statusCode, headers: answer.headers, text: await answer.body.text() };
    });
  }

  /** Requests under way fail. */
  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }
}

/** One request, on a connection of its own. */
export async function sendHttpRequest(
  options: HttpClientOptions,
  request: HttpRequest,
): Promise<HttpResponse> {
  const client = await HttpClient.open(options);
  return client.send(request).finally(() => void client.close());
}

/** Why a request failed, in an admin's words. `caSetting` is where a CA is named. */
export function describeHttpError(error: unknown, limits: HttpLimits, caSetting: string): string {
  const code = errorCode(error);
  if (code === "UND_ERR_CONNECT_TIMEOUT") return `no answer within ${limits.seconds} s`;
  if (code === "UND_ERR_RES_EXCEEDED_MAX_SIZE") return `the answer is larger than ${limits.maxAnswerMib} MiB`;
  return describeNetworkError(error, caSetting) ?? errorMessage(error);
}

export const basicAuthorization = (user: string, password: string): string =>
  `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
