// Sends a user store's requests with its credentials, and follows its pages.
import { SECOND } from "../../base/duration.js";
import type { Environment } from "../../base/environment.js";
import type { Outage } from "../../base/fault.js";
import type { HttpRequest } from "../../base/http-client.js";
import { JsonClient, jsonMember, type JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import {
  describeOAuthError,
  type Grant,
  isLoginRefused,
  readLifetime,
  requestAccessToken,
  TokenCache,
} from "../../base/oauth.js";
import type { RequestSettings, RequestTemplate } from "./request-fields.js";
import type { CommonSettings } from "./settings.js";
import { buildRequest, fitsPattern, type Headers, jsonText, mapResponse, type Tags } from "./template.js";

const MAX_PAGES = 1000;
const LIST_MEMBERS = ["value", "users", "groups", "data", "items", "results", "Resources"];

/** Gets the headers that authorise a request. */
export type SignIn = (service: HttpService) => Promise<Grant<Headers>>;

/** The URL of the page after this one, if there is one. */
export type NextPage = (url: string, answer: JsonResponse, items: readonly unknown[]) => string | undefined;

export interface ServiceOptions {
  readonly base: string;
  readonly tags: Tags;
  readonly signIn?: SignIn;
  /** What an admin should do about a 403. */
  readonly rightsHint?: string;
}

export const isSuccess = ({ status }: JsonResponse): boolean => status >= 200 && status < 300;

export const fitsErrorResponse = (request: RequestSettings, { json }: JsonResponse): boolean =>
  request.hasSpecialErrorHandler !== false && fitsPattern(request.errorResponse, json);

/** An array, or an object that has one under a usual name. */
export const readList = (json: unknown): unknown[] | undefined =>
  [json, ...LIST_MEMBERS.map((name) => jsonMember(json, name))].find((it): it is unknown[] =>
    Array.isArray(it),
  );

/** By OData's link, the member `next`, or the header of RFC 8288. */
export const linkedPage: NextPage = (_url, { json, headers }) =>
  ["@odata.nextLink", "next", "links.next"]
    .map((name) => jsonMember(json, name))
    .find((link): link is string => typeof link === "string" && link !== "") ??
  /<([^<>]*)>[^<]{0,200}?;\s*rel="?next\b/i.exec(String(headers.link ?? ""))?.[1];

export class HttpService {
  readonly origin: string;
  readonly #client: JsonClient;
  readonly #options: ServiceOptions;
  readonly #headers: Headers;
  readonly #token: TokenCache<Headers> | undefined;
  readonly #elapsed: () => number;

  private constructor(client: JsonClient, options: ServiceOptions, headers: Headers, clocks: Environment) {
    const { base, signIn } = options;
    this.origin = new URL(base).origin;
    this.#client = client;
    this.#options = options;
    this.#headers = headers;
    this.#token = signIn && new TokenCache(() => signIn(this), clocks.now);
    this.#elapsed = clocks.elapsed;
  }

  static async open(
    settings: CommonSettings,
    options: ServiceOptions,
    clocks: Environment,
  ): Promise<HttpService> {
    const { timeout: seconds, tls_ca_path: caFile, verify_tls: verifiesCertificate, headers = {} } = settings;
    const client = await JsonClient.open(
      { seconds, caFile, caSetting: "tls_ca_path", verifiesCertificate, outage: userStoreOutage },
      clocks,
    );
    return new HttpService(client, options, headers, clocks);
  }

  build(template: RequestTemplate, tags: Tags): HttpRequest {
    return buildRequest(template, { ...this.#options.tags, ...tags }, this.#options.base, this.#headers);
  }

  async ask(request: HttpRequest): Promise<JsonResponse> {
    const send = (token: Headers): Promise<JsonResponse> =>
      this.#client.ask({ ...request, headers: { ...request.headers, ...token } });
    return this.#tokenFor(request)?.use(send) ?? send({});
  }

  /** Never repeated, so it costs an account one failed attempt at most. */
  async askOnce(request: HttpRequest, withToken: boolean): Promise<JsonResponse> {
    const token = withToken ? await this.#tokenFor(request)?.get() : undefined;
    return this.#client.askOnce({ ...request, headers: { ...request.headers, ...token } });
  }

  /** The items of `first` and of the pages after it. A list that cannot be read to its end is an outage. */
  async *pages(
    template: RequestTemplate,
    first: HttpRequest,
    { next, seconds, answer }: { next: NextPage; seconds: number; answer?: JsonResponse },
  ): AsyncGenerator<unknown[]> {
    const { origin } = new URL(first.url);
    const deadline = this.#elapsed() + seconds * SECOND;
    let [url, previous] = [first.url, ""];
    for (let count = 0; count < MAX_PAGES && this.#elapsed() < deadline; count++) {
      const page = (count === 0 ? answer : undefined) ?? (await this.ask({ ...first, url }));
      this.requireSuccess(template, page);
      const items = readList(page.json);
      if (!items) throw this.outage("does not answer with a list");
      if (page.text === previous) throw this.outage("repeats a page of its list");
      yield items;
      const link = next(url, page, items);
      if (link === undefined) return;
      const target = URL.canParse(link, url) ? new URL(link, url) : undefined;
      if (target?.origin !== origin)
        throw this.outage("has its next page on another server, which is not asked");
      [url, previous] = [target.href, page.text];
    }
    throw this.outage(`has a list that takes more than ${MAX_PAGES} pages or ${seconds} s`);
  }

  /** The service's own words are left out, because some repeat the token there. */
  requireSuccess(template: RequestTemplate, answer: JsonResponse): void {
    const { status } = answer;
    if (status === 401) throw this.outage("does not accept Watchword's credentials (HTTP 401)");
    if (status === 403)
      throw this.outage(
        `refuses access (HTTP 403); ${this.#options.rightsHint ?? "check Watchword's rights there"}`,
      );
    if (status !== 200)
      throw this.outage(`answers ${template.endpoint.split("?")[0] ?? ""} with HTTP ${status}`);
    if (fitsErrorResponse(template, answer)) {
      throw this.outage("answers with its errorResponse; if that means 'no such user', set notFoundResponse");
    }
    if (answer.json === undefined) throw this.outage("does not answer with JSON");
  }

  async requestBearer(request: HttpRequest, credentials: string): Promise<Grant<Headers>> {
    const grant = await requestAccessToken(this.#client, request, credentials);
    return "refusal" in grant
      ? grant
      : { ...grant, token: { authorization: `Bearer ${grant.token.reveal()}` } };
  }

  /** Signs in as `config_authorization` says. */
  async requestHeaders(template: RequestTemplate, tags: Tags): Promise<Grant<Headers>> {
    const answer = await this.#client.ask(this.build(template, tags));
    const error = describeOAuthError(answer);
    if (isLoginRefused(answer) || fitsErrorResponse(template, answer)) {
      return { refusal: this.outage(`refuses config_authorization (${error}); check the credentials`) };
    }
    const mapped = mapResponse(template.responseMapping ?? {}, answer.json);
    const token: Record<string, string> = {};
    for (const name of Object.keys(template.responseMapping ?? {})) {
      const value = jsonText(mapped[name]) ?? "";
      if (!isSuccess(answer) || !/^[ -~]+$/.test(value)) {
        throw this.outage(`gave config_authorization no value for ${name} (${error})`);
      }
      token[name.toLowerCase()] = value;
    }
    return { token, seconds: readLifetime(answer) };
  }

  outage(problem: string): Outage {
    return userStoreOutage(`${this.origin} ${problem}`);
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  #tokenFor({ url }: HttpRequest): TokenCache<Headers> | undefined {
    return new URL(url).origin === this.origin ? this.#token : undefined;
  }
}
