// Asks a web service for JSON, and slows down when the service says so.
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE, SECOND } from "./duration.js";
import type { Environment } from "./environment.js";
import type { Outage } from "./fault.js";
import { describeHttpError, HttpClient, type HttpRequest, type HttpResponse } from "./http-client.js";

const MAX_ANSWER_MIB = 8;
const MAX_CONNECTIONS = 16;
const MAX_TRIES = 3;
const MAX_PAUSE_MS = 10 * MINUTE;

export interface JsonClientOptions {
  /** For one request. A throttled one may pause for as long again before it is repeated. */
  readonly seconds: number;
  readonly caFile: string | undefined;
  /** The setting in which an admin names the CA. */
  readonly caSetting: string;
  readonly verifiesCertificate: boolean;
  readonly outage: (message: string) => Outage;
}

export interface JsonResponse extends HttpResponse {
  /** Undefined if the body is not JSON. */
  readonly json: unknown;
}

type Clocks = Pick<Environment, "now" | "elapsed">;

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const isJsonObject = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Follows a path such as `name.first` or `phones.0`. A member whose own name has dots comes first. */
export function jsonMember(json: unknown, path: string): unknown {
  const own = (value: unknown, key: string): unknown =>
    typeof value === "object" && value !== null && Object.hasOwn(value, key)
      ? Reflect.get(value, key)
      : undefined;
  return own(json, path) ?? path.split(".").reduce(own, json);
}

/** RFC 9110, 10.2.3: a number of seconds, or a date. */
function retryAfterMs({ headers }: HttpResponse, now: number): number | undefined {
  const text = String(headers["retry-after"] ?? "").trim();
  const wait = /^\d+$/.test(text) ? Number(text) * SECOND : Date.parse(text) - now;
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(wait, 0), MAX_PAUSE_MS);
}

/** A failed request, a redirect and lasting throttling are outages. Any other status is an answer. */
export class JsonClient {
  readonly outage: (message: string) => Outage;
  readonly #client: HttpClient;
  readonly #options: JsonClientOptions;
  readonly #clocks: Clocks;
  /** By origin. Requests made during a pause would count against the service's limit, and prolong it. */
  readonly #pausedUntil = new Map<string, number>();

  private constructor(client: HttpClient, options: JsonClientOptions, clocks: Clocks) {
    this.outage = options.outage;
    this.#client = client;
    this.#options = options;
    this.#clocks = clocks;
  }

  static async open(options: JsonClientOptions, clocks: Clocks): Promise<JsonClient> {
    const client = await HttpClient.open({
      ...options,
      maxAnswerMib: MAX_ANSWER_MIB,
      connectSeconds: options.seconds,
      maxConnections: MAX_CONNECTIONS,
    });
    return new JsonClient(client, options, clocks);
  }

  /** Repeats a request that was throttled, if the pause is short enough. */
  async ask(request: HttpRequest): Promise<JsonResponse> {
    const { origin } = new URL(request.url);
    const { now, elapsed } = this.#clocks;
    const deadline = elapsed() + this.#options.seconds * SECOND;
    for (let tries = 0; ; tries++) {
      const until = this.#pausedUntil.get(origin) ?? -Infinity;
      const pause = Math.max(until - elapsed(), 0);
      if (tries === MAX_TRIES || (pause > 0 && until > deadline)) {
        throw this.outage(`${origin} is limiting our requests, for ${Math.ceil(pause / SECOND)} s more`);
      }
      if (pause > 0) await sleep(pause);
      const answer = await this.askOnce(request);
      const asked = retryAfterMs(answer, now());
      if (answer.status !== 429 && (answer.status !== 503 || asked === undefined)) return answer;
      const next = elapsed() + (asked ?? SECOND * 2 ** tries);
      this.#pausedUntil.set(origin, Math.max(next, this.#pausedUntil.get(origin) ?? next));
    }
  }

  /** For a user's password: a second try might count against the account, and its 429 must not stop others. */
  async askOnce(request: HttpRequest): Promise<JsonResponse> {
    const { origin } = new URL(request.url);
    const { seconds, caSetting } = this.#options;
    const headers = { accept: "application/json", ...request.headers };
    const answer = await this.#client.send({ ...request, headers }).catch((error: unknown) => {
      const limits = { seconds, maxAnswerMib: MAX_ANSWER_MIB };
      throw this.outage(`${origin}: ${describeHttpError(error, limits, caSetting)}`);
    });
    if (answer.status < 300 || answer.status >= 400) return { ...answer, json: parseJson(answer.text) };
    throw this.outage(`${origin} answers with a redirect, which is not followed; give the final URL`);
  }

  close(): Promise<void> {
    return this.#client.close();
  }
}
