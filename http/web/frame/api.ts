// The pages' one way to the server: its public API. Paths are written as in docs/http-routes.md.
import { t } from "./frame.texts.js";
import { KeyProblem } from "./key-problem.js";
import { pageTexts } from "./page-texts.js";
import { language } from "./preferences.js";
import { rewordMessage } from "./server-messages.js";
import { lock, session } from "./session.js";

export type Method = "GET" | "POST" | "PUT" | "DELETE";
/** Undefined is left out. With a `File` among them they go as a multipart body. */
export type Parameters = Readonly<Record<string, unknown>>;

export interface Reply<Value, Detail> {
  readonly value: Value;
  readonly detail: Detail;
  /** The server's, in seconds. */
  readonly time: number;
}

interface Envelope {
  readonly result?: {
    readonly value?: unknown;
    readonly error?: { code: number; message: string; translation?: string };
  };
  readonly detail?: unknown;
  readonly time?: number;
}

/** Its message is fit to show. The status is 0 if there was no answer. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly code = 0,
  ) {
    super(message);
  }
}

const TIMEOUT_MS = 10 * 60_000;
const CACHE_MS = 5 * 60_000;
const WRONG_CREDENTIALS = 4031;
const SECOND_FACTOR_REQUIRED = 4307;
const SESSION_IS_OVER = [4033, 4304, 4305];

/** A template tag that keeps each value inside its segment: path`/token/${serial}`. */
export const path = (parts: TemplateStringsArray, ...values: readonly (string | number)[]): string =>
  String.raw({ raw: parts }, ...values.map(encodeURIComponent));

const toParameterText = (value: unknown): string =>
  typeof value === "string" ? value : JSON.stringify(value);

function encodeParameters(method: Method, parameters: Parameters): { query?: string; body?: BodyInit } {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  if (given.length === 0) return {};
  if (method === "GET" || method === "DELETE") {
    return {
      query: `?${new URLSearchParams(given.map(([name, value]) => [name, toParameterText(value)])).toString()}`,
    };
  }
  if (!given.some(([, value]) => value instanceof Blob)) {
    return { body: new Blob([JSON.stringify(parameters)], { type: "application/json" }) };
  }
  const body = new FormData();
  for (const [name, value] of given)
    body.append(name, value instanceof Blob ? value : toParameterText(value));
  return { body };
}

async function readApiError(response: Response): Promise<ApiError> {
  const { status } = response;
  const { result } = (await response.json().catch(() => ({}))) as Envelope;
  if (!result?.error) return new ApiError(t.unavailable, status);
  const { code, message, translation } = result.error;
  if (status === 429) return new ApiError(t.throttled, status, code);
  // Any other refusal follows right credentials, and says what to do, as for an expired password.
  if (code === WRONG_CREDENTIALS && message.endsWith("Wrong credentials"))
    return new ApiError(t.wrongCredentials, status, code);
  if (!SESSION_IS_OVER.includes(code)) return new ApiError(rewordMessage(message, translation), status, code);
  lock();
  return new ApiError(t.sessionEnded, status, code);
}

const responseCache = new Map<string, { readonly until: number; readonly value: Promise<unknown> }>();

async function sendOnce(method: Method, route: string, parameters: Parameters): Promise<Response> {
  if (method !== "GET") responseCache.clear();
  const { query = "", body } = encodeParameters(method, parameters);
  const token = session.value?.token;
  // Not `Authorization`, which a proxy in front may want for itself.
  const headers: HeadersInit = {
    "watchword-language": language,
    ...(token && { "pi-authorization": token }),
  };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(`.${route}${query}`, { method, headers, body, signal }).catch(() => {
    throw new ApiError(t.unreachable, 0);
  });
  if (!response.ok) throw await readApiError(response);
  return response;
}

let askForSecondFactor: (() => Promise<void>) | undefined;

/** A request that is refused for want of a second factor waits for `ask`, and is then sent again. */
export function onSecondFactorRequired(ask: () => Promise<void>): void {
  askForSecondFactor = ask;
}

async function send(method: Method, route: string, parameters: Parameters): Promise<Response> {
  try {
    return await sendOnce(method, route, parameters);
  } catch (error) {
    if (!(error instanceof ApiError && error.code === SECOND_FACTOR_REQUIRED && askForSecondFactor))
      throw error;
    await askForSecondFactor();
    return sendOnce(method, route, parameters);
  }
}

/** The envelope's value and detail. */
export async function call<Value = unknown, Detail = unknown>(
  method: Method,
  route: string,
  parameters: Parameters = {},
): Promise<Reply<Value, Detail>> {
  const { result, detail, time = 0 } = (await (await send(method, route, parameters)).json()) as Envelope;
  return { value: result?.value as Value, detail: detail as Detail, time };
}

const valueBy =
  (method: Method) =>
  async <Value = unknown>(route: string, parameters?: Parameters): Promise<Value> =>
    (await call<Value>(method, route, parameters)).value;

export const api = {
  get: valueBy("GET"),
  post: valueBy("POST"),
  put: valueBy("PUT"),
  delete: valueBy("DELETE"),
};

/** For descriptions that many pages need. Each request is an audit row, so they are kept for a while, or until a change. */
export function getCached<Value>(route: string): Promise<Value> {
  const known = responseCache.get(route);
  if (known && known.until > Date.now()) return known.value as Promise<Value>;
  const value = api.get<Value>(route);
  responseCache.set(route, { until: Date.now() + CACHE_MS, value });
  value.catch(() => responseCache.delete(route));
  return value;
}

export function saveFile(content: Blob, fileName: string): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Saves a reply that has no envelope as a file. */
export async function download(route: string, parameters: Parameters, fileName: string): Promise<void> {
  saveFile(await (await send("GET", route, parameters)).blob(), fileName);
}

export function errorMessage(error: unknown): string {
  if (error instanceof KeyProblem) return pageTexts.signIn[error.kind];
  return error instanceof Error ? error.message : String(error);
}
