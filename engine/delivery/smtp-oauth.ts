// Access tokens for SMTP's XOAUTH2: client credentials at Microsoft, and a service account at Google.
import { createPrivateKey, type KeyObject } from "node:crypto";
import { z } from "#zod";
import type { Environment } from "../base/environment.js";
import { Fault, Outage } from "../base/fault.js";
import type { HttpRequest } from "../base/http-client.js";
import { JsonClient, parseJson } from "../base/json-client.js";
import { type Grant, requestAccessToken, signAssertion, TokenCache, tokenRequest } from "../base/oauth.js";
import type { Secret } from "../base/secret.js";
import type { DefinitionBodies } from "../config/index.js";

export type TokenEnvironment = Pick<Environment, "now" | "elapsed" | "random">;
type OAuthServer = Required<
  Pick<DefinitionBodies["smtp_server"], "oauth" | "username" | "caFile" | "timeoutSeconds">
> & {
  readonly password?: Secret;
};

const MICROSOFT_SCOPE = "https://outlook.office365.com/.default";
const GOOGLE_SCOPE = "https://mail.google.com/";

export const isLoopbackHost = (host: string): boolean =>
  /^(localhost|127(\.\d+){3}|::1|\[::1\])$/i.test(host);

/** A secret goes there, so plain HTTP will do only on this machine. */
export function isTokenUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  return (
    username + password === "" &&
    (protocol === "https:" || (protocol === "http:" && isLoopbackHost(hostname)))
  );
}

const googleKeyFields = z.object({
  client_email: z.string().min(1),
  private_key: z.string(),
  private_key_id: z.string().optional(),
  token_uri: z.string().refine(isTokenUrl),
});

/** The error quotes nothing of the key. */
export function parseGoogleKey(json: string): z.output<typeof googleKeyFields> & { key: KeyObject } {
  try {
    const account = googleKeyFields.parse(parseJson(json.trim()));
    const key = createPrivateKey(account.private_key);
    if (key.asymmetricKeyType === "rsa") return { ...account, key };
  } catch {
    // Reported below.
  }
  throw new Fault("invalid_input", "must be a service account's key, in JSON as Google gives it out");
}

function buildMicrosoftRequest({ oauth, password }: OAuthServer): HttpRequest {
  return tokenRequest(
    oauth.tokenUrl || `https://login.microsoftonline.com/${oauth.tenant}/oauth2/v2.0/token`,
    {
      grant_type: "client_credentials",
      client_id: oauth.clientId,
      client_secret: password?.reveal(),
      scope: MICROSOFT_SCOPE,
    },
  );
}

async function buildGoogleRequest(server: OAuthServer, environment: TokenEnvironment): Promise<HttpRequest> {
  const account = parseGoogleKey(server.password?.reveal() ?? "");
  const { client_email: iss, private_key_id: kid, token_uri: url } = account;
  const claims = { iss, sub: server.username, scope: GOOGLE_SCOPE, aud: url };
  const assertion = await signAssertion(
    account.key,
    { alg: "RS256", ...(kid && { kid }) },
    claims,
    environment,
  );
  return tokenRequest(url, { grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer", assertion });
}

async function requestToken(server: OAuthServer, environment: TokenEnvironment): Promise<Grant<Secret>> {
  const [request, credentials] =
    server.oauth.provider === "microsoft"
      ? [
          buildMicrosoftRequest(server),
          "the tenant, the client ID and the client secret, which may have expired",
        ]
      : [
          await buildGoogleRequest(server, environment),
          "the key, the user name and the domain-wide delegation",
        ];
  const client = await JsonClient.open(
    {
      seconds: server.timeoutSeconds,
      caFile: server.caFile || undefined,
      caSetting: "its ca_file",
      verifiesCertificate: true,
      outage: (message) => new Outage("delivery", message),
    },
    environment,
  );
  try {
    return await requestAccessToken(client, request, credentials);
  } finally {
    await client.close();
  }
}

/** The access token of one SMTP server. */
export class SmtpToken {
  readonly #cache: TokenCache;
  #rejected: Secret | undefined;

  constructor(server: OAuthServer, environment: TokenEnvironment) {
    this.#cache = new TokenCache(() => requestToken(server, environment), environment.now);
  }

  get(): Promise<Secret> {
    return this.#cache.get(this.#rejected);
  }

  /** A token holds the permissions of the moment it was issued, so the next mail asks for a new one. */
  reject(token: Secret): void {
    this.#rejected = token;
  }
}
