import { z } from "#zod";
import { integerField, secretField, textField } from "../../base/fields.js";
import { BEARER_TOKEN } from "../../base/oauth.js";
import { secretText } from "../../base/secret.js";
import { mappingField } from "../mapping-field.js";
import { urlField } from "../url-field.js";
import { type AttributePath, parseAttributePath } from "./attribute-path.js";

const DEFAULT_PATHS = {
  username: "userName",
  givenname: "name.givenName",
  surname: "name.familyName",
  email: "emails",
  phone: "phoneNumbers",
  mobile: 'phoneNumbers[type eq "mobile"]',
  groups: "groups.display",
};

const pathsField = mappingField('{"userid": "id"}').transform((mapping, context) => {
  const refuse = (message: string): never => {
    context.addIssue({ code: "custom", message });
    return z.NEVER;
  };
  const paths = new Map<string, AttributePath>();
  for (const [field, text] of [...Object.entries(DEFAULT_PATHS), ...mapping]) {
    const path = parseAttributePath(text);
    if (!path) return refuse(`${field} must be mapped to a path such as name.givenName`);
    if (/^password$/i.test(path.name) || field === "password") return refuse("SCIM gives out no passwords");
    paths.set(field, path);
  }
  const login = paths.get("username");
  // privacyIDEA ties tokens to the login, and those that were moved here must keep their owners.
  const id = paths.get("userid") ?? login;
  if (!login || !id || login.selector || id.selector)
    return refuse("username and userid cannot have a [filter]");
  return {
    id,
    login,
    attributes: [...paths].filter(([field]) => field !== "username" && field !== "userid"),
  };
});

export const scimSettings = z
  .strictObject({
    Resourceserver: urlField.describe("The SCIM service's base URL, under which /Users is"),
    Authserver: urlField
      .optional()
      .describe("The URL under which /oauth/token is, or one that ends in /token"),
    Client: textField(1024).optional().describe("The OAuth client's name"),
    Secret: secretField.optional().describe("The OAuth client's secret"),
    Scope: textField(1024).optional().describe("The OAuth scopes to ask for, with spaces between them"),
    Token: textField(8192)
      .transform((token) => token.trim())
      .refine((token) => BEARER_TOKEN.test(token), "must be the token alone, without 'Bearer'")
      .transform(secretText)
      .optional()
      .describe("A fixed bearer token, in place of Authserver, Client and Secret"),
    Mapping: pathsField.prefault("{}").describe('Fields and their SCIM attributes, such as {"userid": "id"}'),
    TLS_CA_FILE: textField(4096)
      .optional()
      .describe("A PEM file of the CAs to trust instead of the system's"),
    Timeout: integerField(1, 60).default(5).describe("Seconds to wait for an answer"),
  })
  .refine(
    ({ Authserver, Client, Secret, Token }) => [Authserver, Client, Secret].every((part) => !part !== !Token),
    "give either Authserver, Client and Secret, or Token",
  )
  .refine(({ Scope, Token }) => !Scope || !Token, "Scope has no effect on a fixed Token")
  .refine(
    ({ TLS_CA_FILE, Resourceserver, Authserver }) =>
      !TLS_CA_FILE || [Resourceserver, Authserver].some((url) => url?.startsWith("https:")),
    "TLS_CA_FILE needs an https:// URL",
  );

export type ScimSettings = z.output<typeof scimSettings>;
