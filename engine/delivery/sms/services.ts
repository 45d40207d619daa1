// SMS services whose request is known, so that an admin gives only the account and the sender.
import { z } from "#zod";
import { basicAuthorization } from "../../base/http-client.js";
import { jsonMember, parseJson } from "../../base/json-client.js";
import { encodeForm, FORM_TYPE } from "../../base/oauth.js";
import { isSecretUrl, proxyField, sendWebRequest, urlField, type WebRequest } from "../web-request.js";
import { phoneRewriteField } from "./phone-rewrite.js";
import { COMMON_SMS_OPTIONS, type SmsProvider } from "./provider.js";

const connectionOptions = (url: string) => ({
  REGEXP: phoneRewriteField,
  URL: urlField.default(url).describe("Where the service takes messages."),
  PROXY: proxyField.describe("An HTTP proxy, as http://[user:password@]host:port."),
  ...COMMON_SMS_OPTIONS,
});
type ConnectionOptions = z.output<z.ZodObject<ReturnType<typeof connectionOptions>>>;

const SECRET_RULES = {
  addressOptions: ["URL", "PROXY", "TLS_CA_FILE"],
  isSecret: (option, value) =>
    option === "PASSWORD" || (["URL", "PROXY"].includes(option) && isSecretUrl(value)),
} satisfies Partial<SmsProvider>;

const post = (given: ConnectionOptions, headers: WebRequest["headers"], body: string): Promise<string> =>
  sendWebRequest({
    method: "POST",
    url: given.URL,
    headers: { accept: "application/json", "content-type": FORM_TYPE, ...headers },
    body,
    proxy: given.PROXY,
    caFile: given.TLS_CA_FILE,
    verifies: true,
    seconds: given.TIMEOUT,
  });

const basicLogin = (given: { USERNAME: string; PASSWORD: string }): WebRequest["headers"] => ({
  authorization: basicAuthorization(given.USERNAME, given.PASSWORD),
});

const withPlus = (number: string): string => number.replace(/^00/, "+");

/** For a service that reports a refusal with HTTP status 200. Its prose is left out: it may repeat the text. */
function requireCode(code: unknown, success: string): void {
  const digits = typeof code === "string" || typeof code === "number" ? String(code) : "";
  if (!/^\d{1,9}$/.test(digits)) throw new Error("its answer does not say that it took the message");
  if (digits !== success) throw new Error(`it refused the message with code ${digits}`);
}

const twilioOptions = z.strictObject({
  USERNAME: z
    .string()
    .regex(/^AC\w+$/, "must be the Account SID, which begins with AC")
    .describe("The Account SID."),
  PASSWORD: z.string().describe("The Auth Token."),
  SENDER: z.string().describe("Your Twilio number, a sender name, or the SID of a Messaging Service."),
  ...connectionOptions("https://api.twilio.com"),
});

export const twilioSmsProvider: SmsProvider<typeof twilioOptions> = {
  name: "twilio",
  title: "Twilio",
  description: "Twilio's Messages API.",
  className: "TwilioSMSProvider",
  options: twilioOptions,
  ...SECRET_RULES,
  async send({ to, text }, given) {
    const sender = /^MG[\da-f]{32}$/i.test(given.SENDER) ? "MessagingServiceSid" : "From";
    const answer = await post(
      {
        ...given,
        URL: `${given.URL.replace(/\/$/, "")}/2010-04-01/Accounts/${given.USERNAME}/Messages.json`,
      },
      basicLogin(given),
      encodeForm({ To: withPlus(to), [sender]: given.SENDER, Body: text.reveal() }),
    );
    if (typeof jsonMember(parseJson(answer), "sid") !== "string")
      throw new Error("its answer does not say that it took the message");
  },
};

const vonageOptions = z.strictObject({
  USERNAME: z.string().describe("The API key."),
  PASSWORD: z.string().describe("The API secret."),
  SENDER: z.string().describe("Your Vonage number, or a sender name."),
  ...connectionOptions("https://rest.nexmo.com/sms/json"),
});

export const vonageSmsProvider: SmsProvider<typeof vonageOptions> = {
  name: "vonage",
  title: "Vonage",
  description: "Vonage's SMS API, formerly Nexmo.",
  className: "VonageSMSProvider",
  options: vonageOptions,
  ...SECRET_RULES,
  async send({ to, text }, given) {
    const form = {
      from: given.SENDER.replace(/^\+/, ""),
      to: to.replace(/^(\+|00)/, ""),
      text: text.reveal(),
      type: /[^\n\r -_a-~]/.test(text.reveal()) ? "unicode" : "text",
    };
    const parts = jsonMember(parseJson(await post(given, basicLogin(given), encodeForm(form))), "messages");
    // A long text has a status for each part.
    for (const part of Array.isArray(parts) && parts.length > 0 ? parts : [undefined])
      requireCode(jsonMember(part, "status"), "0");
  },
};

const sevenOptions = z.strictObject({
  PASSWORD: z
    .string()
    .regex(/^[!-~]+$/, "must be an API key")
    .describe("The API key."),
  SENDER: z.string().optional().describe("A number, or a name of up to 11 characters."),
  ...connectionOptions("https://gateway.seven.io/api/sms"),
});

export const sevenSmsProvider: SmsProvider<typeof sevenOptions> = {
  name: "seven",
  title: "seven.io",
  description: "The SMS API of seven.io, formerly sms77.",
  className: "SevenSMSProvider",
  options: sevenOptions,
  ...SECRET_RULES,
  async send({ to, text }, given) {
    const form = encodeForm({ to, text: text.reveal(), from: given.SENDER });
    const answer = parseJson(await post(given, { "x-api-key": given.PASSWORD }, form));
    // Some refusals are only a number.
    requireCode(jsonMember(answer, "success") ?? answer, "100");
    if (jsonMember(answer, "messages.0.success") === false) throw new Error("it refused the recipient");
  },
};

const sipgateOptions = z.strictObject({
  USERNAME: z.string().describe("The ID of a personal access token, like token-AB12CD."),
  PASSWORD: z.string().describe("The token. It needs the scope sessions:sms:write."),
  SMS_ID: z
    .string()
    .regex(/^s\d+$/, "must be like s0")
    .default("s0")
    .describe("The Web SMS extension that sends."),
  ...connectionOptions("https://api.sipgate.com/v2/sessions/sms"),
});

/** Settings that were made for the XML-RPC interface. */
function findSipgateProblem({ USERNAME, URL }: z.output<typeof sipgateOptions>): string | undefined {
  const why = "Sipgate has shut its XML-RPC interface down";
  if (/\/RPC2\/?$/i.test(URL)) return `URL: ${why}; leave this option out`;
  if (/^token/i.test(USERNAME)) return undefined;
  return `USERNAME: must be the ID of a personal access token, like token-AB12CD, because ${why}`;
}

export const sipgateSmsProvider: SmsProvider<typeof sipgateOptions> = {
  name: "sipgate",
  title: "Sipgate",
  description: "Sipgate's REST API.",
  className: "SipgateSMSProvider",
  options: sipgateOptions,
  ...SECRET_RULES,
  findProblem: findSipgateProblem,
  async send({ to, text }, given) {
    const problem = findSipgateProblem(given);
    if (problem !== undefined) throw new Error(problem);
    const body = JSON.stringify({ smsId: given.SMS_ID, recipient: withPlus(to), message: text.reveal() });
    await post(given, { ...basicLogin(given), "content-type": "application/json" }, body);
  },
};
