// The client's side of OAuth 2 (RFC 6749): asking for an access token, and keeping it while it lasts.
import type { KeyObject } from "node:crypto";
import { SECOND } from "./duration.js";
import type { Clock, Environment } from "./environment.js";
import { basicAuthorization, type HttpRequest } from "./http-client.js";
import { type JsonClient, jsonMember, type JsonResponse } from "./json-client.js";
import { type Secret, secretText } from "./secret.js";

export const FORM_TYPE = "application/x-www-form-urlencoded";
export const BEARER_TOKEN = /^[!-~]+$/;

const ASSUMED_LIFETIME_SECONDS = 3600;
const ASSERTION_SECONDS = 300;
const REFUSAL_KEPT_MS = 30 * SECOND;

/** Fields that are undefined are left out. */
export type OAuthForm = Readonly<Record<string, string | undefined>>;

/** What asking for a token gave: a token, or the server's refusal of our credentials. */
export type Grant<Token> = { readonly token: Token; readonly seconds: number } | { readonly refusal: Error };

export const encodeForm = (form: OAuthForm): string =>
  new URLSearchParams(
    Object.entries(form).filter((field): field is [string, string] => field[1] !== undefined),
  ).toString();

/** RFC 6749, 2.3.1: unlike in plain Basic authentication, both parts are form-encoded first. */
export function clientBasicAuthorization(id: string, secret: string): string {
  const encode = (value: string): string => encodeForm({ "": value }).slice(1);
  return basicAuthorization(encode(id), encode(secret));
}

export const tokenRequest = (
  url: string,
  form: OAuthForm,
  headers: HttpRequest["headers"] = {},
): HttpRequest => ({
  method: "POST",
  url,
  headers: { ...headers, "content-type": FORM_TYPE },
  body: encodeForm(form),
});

export function readAccessToken({ status, json }: JsonResponse): Secret | undefined {
  const token = jsonMember(json, "access_token");
  return status === 200 && typeof token === "string" && BEARER_TOKEN.test(token)
    ? secretText(token)
    : undefined;
}

export function readLifetime({ json }: JsonResponse): number {
  const seconds = Number(jsonMember(json, "expires_in"));
  return seconds > 0 ? seconds : ASSUMED_LIFETIME_SECONDS;
}

/** Such as "HTTP 401, invalid_client, AADSTS7000215". The server's prose is left out: it may repeat a secret. */
export function describeOAuthError({ status, json }: JsonResponse): string {
  const [error, number] = [jsonMember(json, "error"), jsonMember(json, "error_codes.0")];
  return [
    `HTTP ${status}`,
    ...(typeof error === "string" && /^[a-z_]{1,40}$/.test(error) ? [error] : []),
    ...(typeof number === "number" ? [`AADSTS${number}`] : []),
  ].join(", ");
}

export const isLoginRefused = ({ status, json }: JsonResponse): boolean =>
  status === 401 ||
  status === 403 ||
  ["invalid_client", "invalid_grant", "unauthorized_client"].some((it) => it === jsonMember(json, "error"));

/** `credentials` names the settings that an admin should check after a refusal. */
export async function requestAccessToken(
  client: JsonClient,
  request: HttpRequest,
  credentials: string,
): Promise<Grant<Secret>> {
  const answer = await client.ask(request);
  const token = readAccessToken(answer);
  if (token) return { token, seconds: readLifetime(answer) };
  const error = describeOAuthError(answer);
  if (!isLoginRefused(answer)) throw client.outage(`${request.url} gave no access token (${error})`);
  return { refusal: client.outage(`${request.url}: login refused (${error}); check ${credentials}`) };
}

/** RFC 7523: a short-lived JWT that stands in for a secret. `claims` has `iss` and `aud` at least. */
export async function signAssertion(
  key: KeyObject,
  header: { readonly alg: "RS256" | "PS256"; readonly [name: string]: string },
  claims: Readonly<Record<string, string>>,
  { now, random }: Pick<Environment, "now" | "random">,
): Promise<string> {
  const { SignJWT } = await import("jose");
  const iat = Math.floor(now() / SECOND);
  const jti = random(16).toString("hex");
  return new SignJWT({ ...claims, jti, iat, nbf: iat, exp: iat + ASSERTION_SECONDS })
    .setProtectedHeader({ typ: "JWT", ...header })
    .sign(key);
}

/** Keeps a token for most of its life. A refusal is kept briefly, so that a wrong password locks no account. */
export class TokenCache<Token = Secret> {
  readonly #fetch: () => Promise<Grant<Token>>;
  readonly #now: Clock;
  #kept: { grant: Grant<Token>; until: number } | undefined;
  #fetching: Promise<Grant<Token>> | undefined;

  constructor(fetch: () => Promise<Grant<Token>>, now: Clock) {
    this.#fetch = fetch;
    this.#now = now;
  }

  /** `rejected` is a token that a server has just turned down. Concurrent callers share one renewal. */
  async get(rejected?: Token): Promise<Token> {
    const kept = this.#kept && this.#now() < this.#kept.until ? this.#kept.grant : undefined;
    const grant =
      kept && !("token" in kept && kept.token === rejected)
        ? kept
        : await (this.#fetching ??= this.#renew().finally(() => (this.#fetching = undefined)));
    if ("refusal" in grant) throw grant.refusal;
    return grant.token;
  }

  /** Sends a request, and once more with a new token if the answer is 401. */
  async use(send: (token: Token) => Promise<JsonResponse>): Promise<JsonResponse> {
    const token = await this.get();
    const answer = await send(token);
    if (answer.status !== 401) return answer;
    const renewed = await this.get(token);
    return renewed === token ? answer : send(renewed);
  }

  async #renew(): Promise<Grant<Token>> {
    const grant = await this.#fetch();
    const keptMs = "token" in grant ? 0.9 * grant.seconds * SECOND : REFUSAL_KEPT_MS;
    this.#kept = { grant, until: this.#now() + keptMs };
    return grant;
  }
}
