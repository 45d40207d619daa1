// The settings of the three user stores that are asked over HTTP. They have privacyIDEA's names.
import { z } from "#zod";
import { choiceField, integerField, secretField, switchField, textField } from "../../base/fields.js";
import { mappingField } from "../mapping-field.js";
import { urlField } from "../url-field.js";
import {
  groupsRequestField,
  hasEndpoint,
  headersField,
  listTags,
  passwordRequestField,
  REQUEST_FIELDS,
  requestField,
  type RequestSettings,
} from "./request-fields.js";

const pathField = textField(4096).refine((path) => path.startsWith("/"), "must be a full path");
const mapping = mappingField('{"email": "mail"}')
  .refine((fields) => !fields.has("password"), "cannot map a password")
  .optional()
  .describe('Fields and the service\'s names for them, such as {"email": "mail"}');

const REQUESTS = {
  config_get_user_by_name: requestField.optional().describe("The request for the user {username}, as JSON"),
  config_get_user_by_id: requestField.optional().describe("The request for the user {userid}, as JSON"),
  config_get_user_list: requestField.optional().describe("The request for all users, as JSON"),
  config_get_user_groups: groupsRequestField.optional().describe("How a user's groups are read, as JSON"),
  config_user_auth: passwordRequestField.optional().describe("The request that checks a {password}, as JSON"),
};
const config_authorization = requestField
  .optional()
  .describe("The request that signs Watchword in, as JSON; its responseMapping gives the headers");

const COMMON = {
  attribute_mapping: mapping,
  headers: headersField.optional().describe("Headers for every request, as JSON; the place for an API key"),
  verify_tls: switchField.default(true).describe("Whether the server's certificate is verified"),
  tls_ca_path: pathField.optional().describe("A PEM file of the CAs to trust instead of the system's"),
  timeout: integerField(1, 60).default(5).describe("Seconds to wait for an answer"),
  Editable: switchField
    .refine((isOn) => !isOn, "must be false: Watchword does not change the users of this store")
    .optional()
    .describe("Must be off: users are changed in the service itself"),
  ...REQUESTS,
};

const SERVICE_ACCOUNT = {
  username: textField(1024).optional().describe("The account with which Watchword signs in"),
  password: secretField.optional().describe("That account's password"),
};

export const REQUEST_NAMES = [
  ...(Object.keys(REQUESTS) as (keyof typeof REQUESTS)[]),
  "config_authorization",
] as const;
export type RequestName = (typeof REQUEST_NAMES)[number];
export type CommonSettings = z.output<z.ZodObject<typeof COMMON>> & {
  readonly config_authorization?: RequestSettings;
};

/** The tags that a request may have. It must have one of `needs`, or it would ask the same for every user. */
const USER_TAGS: Readonly<Record<RequestName, { may: readonly string[]; needs: readonly string[] }>> = {
  config_get_user_by_name: { may: ["username"], needs: ["username"] },
  config_get_user_by_id: { may: ["userid"], needs: ["userid"] },
  config_get_user_list: { may: [], needs: [] },
  config_get_user_groups: { may: ["userid", "username"], needs: ["userid", "username"] },
  config_user_auth: { may: ["userid", "username", "password"], needs: ["userid", "username"] },
  config_authorization: { may: ["username", "password"], needs: [] },
};

function findTagProblem(request: RequestSettings, may: readonly string[], needs: readonly string[]) {
  const tags = listTags(request);
  const unknown = tags.find((tag) => !may.includes(tag));
  if (unknown !== undefined) return `{${unknown}} has no value here`;
  const isMet = needs.length === 0 || needs.some((tag) => tags.includes(tag));
  return isMet ? undefined : `must send {${needs.join("} or {")}}`;
}

function findRequestProblem(name: RequestName, request: RequestSettings, fixedTags: readonly string[]) {
  if (!hasEndpoint(request)) {
    const hasParts = [request.headers, request.requestMapping?.values, request.responseMapping].some(
      (part) => Object.keys(part ?? {}).length > 0,
    );
    return hasParts ? "needs an endpoint" : undefined;
  }
  const { may, needs } = USER_TAGS[name];
  const mapsResponse = Object.keys(request.responseMapping ?? {}).length > 0;
  if (name === "config_authorization" && !mapsResponse) {
    return 'needs a responseMapping, such as {"Authorization": "Bearer {access_token}"}';
  }
  if (name === "config_user_auth") {
    if (!listTags(request).includes("password")) return "must send {password}";
    if (mapsResponse) return "takes no responseMapping; successResponse says what a right password gets";
  }
  return findTagProblem(request, [...may, ...fixedTags], needs);
}

/** The tags that stand for settings. */
export function fixedTags(settings: {
  readonly realm?: string;
  readonly tenant?: string;
  readonly client_id?: string;
  readonly client_secret?: { reveal(): string };
}): Record<string, string> {
  const { realm, tenant, client_id } = settings;
  const secret = settings.client_secret?.reveal();
  const all = { realm, tenant, client_id, client_secret: secret, client_credential: secret };
  return Object.fromEntries(
    Object.entries(all).filter((tag): tag is [string, string] => tag[1] !== undefined),
  );
}

type Refuse = (setting: string, message: string | undefined) => void;

/** Runs `check` once every field is valid by itself. */
const checkedBy =
  <Settings extends CommonSettings & Parameters<typeof fixedTags>[0]>(
    check: (settings: Settings, refuse: Refuse) => void,
  ) =>
  (settings: Settings, context: z.RefinementCtx): void => {
    if (context.issues.length > 0) return;
    const refuse: Refuse = (setting, message) => {
      if (message !== undefined) context.addIssue({ code: "custom", path: [setting], message });
    };
    for (const name of REQUEST_NAMES) {
      const request = settings[name];
      if (request) refuse(name, findRequestProblem(name, request, Object.keys(fixedTags(settings))));
    }
    check(settings, refuse);
  };

/** Passwords are checked by the service's own login name, and tokens belong to its own id. */
function checkOwnFields(settings: CommonSettings, own: Record<string, string>, refuse: Refuse): void {
  const { attribute_mapping, config_user_auth: check } = settings;
  if (Object.keys({ ...check?.successResponse, ...check?.errorResponse }).length > 0) {
    refuse(
      "config_user_auth",
      "takes no successResponse or errorResponse, since this service's answers are known",
    );
  }
  for (const [field, name] of Object.entries(own)) {
    if ((attribute_mapping?.get(field) ?? name) !== name)
      refuse("attribute_mapping", `${field} is always ${name}`);
  }
  if (attribute_mapping?.has("groups"))
    refuse("attribute_mapping", "groups come from config_get_user_groups");
}

export const ENTRA_FIELDS = { username: "userPrincipalName", userid: "id", enabled: "accountEnabled" };
export const KEYCLOAK_FIELDS = { username: "username", userid: "id", enabled: "enabled" };

export const entraSettings = z
  .strictObject({
    tenant: textField(256)
      .refine((text) => /^\w[\w.-]*$/.test(text), "must be the tenant's id or domain")
      .describe("The directory (tenant) ID"),
    client_id: textField(256).describe("The application (client) ID"),
    client_secret: secretField.optional().describe("The value of the application's client secret"),
    client_credential_type: choiceField(["secret", "certificate"])
      .default("secret")
      .describe("What the application signs in with"),
    private_key_file: pathField.optional().describe("A PEM file with the certificate's RSA key"),
    private_key_password: secretField.optional().describe("That file's password, if it has one"),
    certificate_fingerprint: textField(256)
      .transform((text) => text.replace(/[\s:]/g, ""))
      .refine(
        (hex) => /^(?:[\da-f]{40}|[\da-f]{64})$/i.test(hex),
        "must be a SHA-1 or SHA-256 thumbprint in hex",
      )
      .optional()
      .describe("The certificate's thumbprint"),
    authority: urlField
      .prefault("https://login.microsoftonline.com/{tenant}")
      .transform((url) => url.replace("%7Btenant%7D", "{tenant}"))
      .describe("Where tokens are issued; change it for a national cloud"),
    base_url: urlField.prefault("https://graph.microsoft.com/v1.0").describe("Microsoft Graph's URL"),
    ...COMMON,
  })
  .superRefine(
    checkedBy((settings, refuse) => {
      const certificate = ["private_key_file", "certificate_fingerprint"] as const;
      const type = settings.client_credential_type;
      const [needed, unused] =
        type === "secret"
          ? [["client_secret"] as const, [...certificate, "private_key_password"] as const]
          : [certificate, ["client_secret"] as const];
      for (const key of needed)
        if (!settings[key]) refuse(key, `is needed with client_credential_type=${type}`);
      for (const key of unused)
        if (settings[key]) refuse(key, `has no effect with client_credential_type=${type}`);
      const groups = settings.config_get_user_groups;
      if (groups?.endpoint && groups.nested !== undefined)
        refuse("config_get_user_groups", "takes nested or an endpoint, not both");
      checkOwnFields(settings, ENTRA_FIELDS, refuse);
    }),
  );

export const keycloakSettings = z
  .strictObject({
    base_url: urlField.describe("Keycloak's URL, under which /realms is"),
    realm: textField(256).describe("The realm in Keycloak"),
    client_id: textField(256).default("admin-cli").describe("Watchword's client in that realm"),
    client_secret: secretField.optional().describe("That client's secret"),
    ...SERVICE_ACCOUNT,
    ...COMMON,
    config_authorization,
  })
  .superRefine(
    checkedBy((settings, refuse) => {
      const { client_secret, username, password } = settings;
      if (!username !== !password) refuse("password", "and username must be given together");
      if (!client_secret && !username && !hasEndpoint(settings.config_authorization)) {
        refuse("client_secret", "is needed, or else username and password");
      }
      checkOwnFields(settings, KEYCLOAK_FIELDS, refuse);
    }),
  );

export const SIMPLE_HTTP_SETTINGS = Object.keys(REQUEST_FIELDS).filter((key) => key !== "headers");
export const ADVANCED_HTTP_SETTINGS = [
  "base_url",
  "username",
  "password",
  "attribute_mapping",
  ...REQUEST_NAMES,
];

const httpFields = z.strictObject({
  base_url: urlField.optional().describe("Advanced form: the URL under which the endpoints are"),
  advanced: switchField
    .optional()
    .describe("Whether the advanced form is used; base_url without endpoint implies it"),
  ...REQUEST_FIELDS,
  // With a default, so that a form shows it as on.
  hasSpecialErrorHandler: switchField.default(true).describe("Simple form: whether errorResponse applies"),
  ...SERVICE_ACCOUNT,
  client_secret: secretField.optional().describe("A secret that requests send as {client_secret}"),
  ...COMMON,
  config_authorization,
});

export type HttpSettings = z.output<typeof httpFields>;

function checkSimple(settings: HttpSettings, refuse: Refuse): void {
  const { endpoint = "", responseMapping } = settings;
  if (!/^https?:/i.test(endpoint)) return refuse("endpoint", "must be a whole URL; or give base_url");
  const tags = ["userid", "username"];
  const request = { ...settings, headers: undefined };
  refuse("endpoint", findTagProblem(request, [...tags, ...Object.keys(fixedTags(settings))], tags));
  if (!tags.some((field) => responseMapping?.[field])) refuse("responseMapping", "must map username");
}

function checkAdvanced(settings: HttpSettings, refuse: Refuse): void {
  if (!settings.base_url) refuse("base_url", "is needed in the advanced form");
  for (const name of ["config_get_user_by_name", "config_get_user_by_id"] as const) {
    if (!hasEndpoint(settings[name])) refuse(name, "needs an endpoint");
  }
  const groups = settings.config_get_user_groups;
  if (groups?.active && !groups.endpoint) refuse("config_get_user_groups", "needs an endpoint");
  if (groups?.nested) refuse("config_get_user_groups", "the service must list nested groups itself");
  const sent = hasEndpoint(settings.config_authorization) ? listTags(settings.config_authorization) : [];
  for (const key of ["username", "password"] as const) {
    if (sent.includes(key) && !settings[key]) refuse(key, "is needed by config_authorization");
    if (!sent.includes(key) && settings[key])
      refuse(key, `has no effect unless config_authorization sends {${key}}`);
  }
}

export const httpSettings = httpFields.superRefine(
  checkedBy((settings, refuse) => {
    const isAdvanced = settings.advanced === true || (!!settings.base_url && !settings.endpoint);
    // A form sends its switches even if nobody has touched them.
    const stray = Object.entries(settings).find(
      ([key, value]) =>
        typeof value !== "boolean" &&
        value &&
        (isAdvanced ? SIMPLE_HTTP_SETTINGS : ADVANCED_HTTP_SETTINGS).includes(key),
    );
    if (stray) refuse(stray[0], `has no effect in the ${isAdvanced ? "advanced" : "simple"} form`);
    else (isAdvanced ? checkAdvanced : checkSimple)(settings, refuse);
  }),
);

export type EntraSettings = z.output<typeof entraSettings>;
export type KeycloakSettings = z.output<typeof keycloakSettings>;
