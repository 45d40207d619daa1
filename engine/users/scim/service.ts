import type { Clock } from "../../base/environment.js";
import type { Outage } from "../../base/fault.js";
import type { JsonClient, JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import type { TokenCache } from "../../base/oauth.js";
import { scimAccessToken } from "./access-token.js";
import { getScimMember, scimValueToText } from "./attribute-path.js";

import type { ScimSettings } from "./settings.js";

const ERROR_SCHEMA = "urn:ietf:params:scim:api:messages:2.0:Error";

const REFUSALS: Readonly<Record<number, string>> = {
  401: "login refused: the server does not accept the token",
  403: "the token may not read users",
  404: "there is no SCIM service here; check Resourceserver",
};

export interface ScimPage {
  readonly total: number;
  readonly resources: readonly unknown[];
}

/** The /Users endpoint of RFC 7644. */
export class ScimService {
  readonly url: string;
  readonly #client: JsonClient;
  readonly #token: TokenCache;

  constructor(settings: ScimSettings, client: JsonClient, now: Clock) {
    this.url = `${settings.Resourceserver}/Users`;
    this.#client = client;
    this.#token = scimAccessToken(settings, this.#client, now);
  }

  async list(startIndex: number, count: number, filter?: string): Promise<ScimPage> {
    const filtering = filter === undefined ? "" : `filter=${encodeURIComponent(filter)}&`;
    const answer = await this.#get(`?${filtering}startIndex=${startIndex}&count=${count}`);
    if (answer.status !== 200) throw this.#refusal(answer);
    const total = scimValueToText(getScimMember(answer.json, "totalResults"));
    const resources = getScimMember(answer.json, "Resources") ?? [];
    if (/^\d+$/.test(total) && Array.isArray(resources)) return { total: Number(total), resources };
    throw userStoreOutage(`${this.url} does not answer with a SCIM list; check Resourceserver`);
  }

  /** The one resource with this id, or none. Only SCIM's own 404 means none: any web server sends others. */
  async byId(id: string): Promise<ScimPage> {
    // As a path, these would lead elsewhere.
    if (id === "." || id === "..") return { total: 0, resources: [] };
    const answer = await this.#get(`/${encodeURIComponent(id)}`);
    if (answer.status === 200) return { total: 1, resources: [answer.json] };
    const isScimError = [getScimMember(answer.json, "schemas")].flat().includes(ERROR_SCHEMA);
    if (answer.status === 404 && isScimError) return { total: 0, resources: [] };
    throw this.#refusal(answer);
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  #get(rest: string): Promise<JsonResponse> {
    return this.#token.use((token) =>
      this.#client.ask({
        method: "GET",
        url: this.url + rest,
        headers: {
          authorization: `Bearer ${token.reveal()}`,
          accept: "application/scim+json, application/json",
        },
      }),
    );
  }

  /** The server's `detail` is left out, because some repeat the token there. */
  #refusal({ status, json }: JsonResponse): Outage {
    const badFilter = getScimMember(json, "scimType") === "invalidFilter";
    const words = badFilter ? "the server cannot filter by the mapped attribute" : REFUSALS[status];
    return userStoreOutage(`${this.url}: ${words ?? "the server reports an error"} (HTTP ${status})`);
  }
}
