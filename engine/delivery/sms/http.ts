import { z } from "#zod";
import { choiceField, switchField } from "../../base/fields.js";
import { basicAuthorization } from "../../base/http-client.js";
import type { Sms } from "../message.js";
import { fillTemplate, listTemplateTags } from "../template.js";
import { isSecretUrl, proxyField, sendWebRequest, urlField, type WebRequest } from "../web-request.js";
import {
  encodeFieldsAsForm,
  encodeFieldsAsJson,
  type Field,
  isBrokenJson,
  listFields,
  parameterField,
} from "./http-fields.js";
import { phoneRewriteField } from "./phone-rewrite.js";
import { COMMON_SMS_OPTIONS, findUnknownTag, type SmsProvider } from "./provider.js";

/** An option whose name begins so is sent as a header. */
export const HEADER_PREFIX = "header.";

const shape = {
  URL: urlField.describe("Where to send. It may hold {phone} and {otp}."),
  HTTP_METHOD: choiceField(["GET", "POST"]).describe("GET or POST."),
  SEND_DATA_AS_JSON: switchField.default(false).describe("Post the fields as JSON, not as a form."),
  JSON_TYPES: switchField
    .default(false)
    .describe("In JSON, send values such as 1 and true as numbers and booleans, not as text."),
  PARAMETER: parameterField.optional().describe("Further fields, as one JSON object."),
  REGEXP: phoneRewriteField,
  USERNAME: z.string().optional().describe("For Basic authentication."),
  PASSWORD: z.string().optional().describe("For Basic authentication."),
  RETURN_SUCCESS: z.string().optional().describe("The answer must hold this text."),
  RETURN_FAIL: z.string().optional().describe("Without RETURN_SUCCESS: the answer must not hold this text."),
  CHECK_SSL: switchField.default(true).describe("'no' lets anyone on the path read the codes."),
  PROXY: proxyField.describe("An HTTP proxy, as http://[user:password@]host:port."),
  HTTP_PROXY: proxyField.describe("Replaces PROXY for an http:// URL."),
  HTTPS_PROXY: proxyField.describe("Replaces PROXY for an https:// URL."),
  ...COMMON_SMS_OPTIONS,
};

/** Every other option is a field of the request, or a header. */
const options = z.looseObject(shape).superRefine((all, context) => {
  for (const [key, value] of Object.entries(all)) {
    if (key.startsWith(HEADER_PREFIX) && !(/^header\.[\w-]+$/.test(key) && /^[ -~]+$/.test(String(value)))) {
      context.addIssue({ code: "custom", path: [key], message: "cannot be sent as a header" });
    }
  }
});
type Options = z.output<typeof options>;

/** Names that privacyIDEA's older settings used, or that are easily mistyped. They would be sent as fields. */
const MISPLACED_OPTIONS: ReadonlyMap<string, string> = new Map([
  ["HTTP_Method", "write HTTP_METHOD"],
  ["REGEX", "write REGEXP"],
  ["SMS_PHONENUMBER_KEY", "give the gateway's own field the value {phone}"],
  ["SMS_TEXT_KEY", "give the gateway's own field the value {otp}"],
]);

const listOtherOptions = (given: Options): [string, string][] =>
  Object.entries(given).flatMap(([key, value]) => (Object.hasOwn(shape, key) ? [] : [[key, String(value)]]));

const isHeader = ([key]: readonly [string, string]): boolean => key.startsWith(HEADER_PREFIX);

const readFields = (given: Options): Field[] =>
  listFields(
    given.PARAMETER ?? {},
    listOtherOptions(given).filter((option) => !isHeader(option)),
    given.JSON_TYPES && given.SEND_DATA_AS_JSON,
  );

function findProblem(given: Options): string | undefined {
  const fields = readFields(given);
  if (given.JSON_TYPES && !given.SEND_DATA_AS_JSON)
    return "JSON_TYPES: is of no use without SEND_DATA_AS_JSON";
  for (const { name, template } of fields) {
    const advice = MISPLACED_OPTIONS.get(name);
    if (advice !== undefined) return `${name}: would be sent to the gateway as a field; ${advice}`;
    if (given.SEND_DATA_AS_JSON && isBrokenJson(template))
      return `${name}: looks like JSON, but is not valid; a list is written like ["{phone}"]`;
  }
  const templates = Object.fromEntries(fields.map(({ name, template }) => [name, template]));
  return (
    findUnknownTag({ ...templates, URL: given.URL }) ??
    findUnknownTag(Object.fromEntries(listOtherOptions(given).filter(isHeader)), [])
  );
}

function buildRequest({ to, text }: Sms, given: Options): Pick<WebRequest, "url" | "headers" | "body"> {
  const tags = { phone: to, otp: text.reveal() };
  const { USERNAME, PASSWORD = "" } = given;
  const headers: Record<string, string> = {};
  const fields = readFields(given);
  if (USERNAME !== undefined) headers.authorization = basicAuthorization(USERNAME, PASSWORD);
  for (const [key, value] of listOtherOptions(given).filter(isHeader))
    headers[key.slice(HEADER_PREFIX.length).toLowerCase()] = value;
  const url = new URL(fillTemplate(given.URL, tags, encodeURIComponent));
  if (given.HTTP_METHOD === "GET") {
    url.search = [url.search.slice(1), encodeFieldsAsForm(fields, tags)]
      .filter((part) => part !== "")
      .join("&");
    return { url: url.href, headers };
  }
  const [type, body] = given.SEND_DATA_AS_JSON
    ? ["application/json", encodeFieldsAsJson(fields, tags)]
    : ["application/x-www-form-urlencoded", encodeFieldsAsForm(fields, tags)];
  return { url: url.href, headers: { "content-type": type, ...headers }, body };
}

const URL_OPTIONS = ["URL", "PROXY", "HTTP_PROXY", "HTTPS_PROXY"];

export const httpSmsProvider: SmsProvider<typeof options> = {
  name: "http",
  title: "HTTP",
  description: "Any service that takes a GET or POST request.",
  className: "HttpSMSProvider",
  options,
  takesOtherOptions: true,
  addressOptions: [...URL_OPTIONS, "CHECK_SSL", "TLS_CA_FILE"],
  isSecret(option, value) {
    if (URL_OPTIONS.includes(option)) return isSecretUrl(value);
    if (Object.hasOwn(shape, option)) return option === "PASSWORD" || option === "PARAMETER";
    // Gateways have many names for an API key, so every field is secret but those that carry the text or the number.
    // A JSON object may hold a key beside them.
    return (
      option.startsWith(HEADER_PREFIX) ||
      /"\s*:/.test(value) ||
      !listTemplateTags(value).some((tag) => tag === "otp" || tag === "phone")
    );
  },
  findProblem,
  async send(sms, given) {
    const { RETURN_SUCCESS: success, RETURN_FAIL: failure } = given;
    const answer = await sendWebRequest({
      ...buildRequest(sms, given),
      method: given.HTTP_METHOD,
      proxy: (/^https:/i.test(given.URL) ? given.HTTPS_PROXY : given.HTTP_PROXY) ?? given.PROXY,
      caFile: given.TLS_CA_FILE,
      verifies: given.CHECK_SSL,
      seconds: given.TIMEOUT,
    });
    if (success !== undefined) {
      if (!answer.includes(success)) throw new Error("its answer lacks the text of RETURN_SUCCESS");
    } else if (failure !== undefined && answer.includes(failure)) {
      throw new Error("its answer holds the text of RETURN_FAIL");
    }
  },
};
