// The keys of a client block that say how its device behaves. A profile is a set of values for them.
import { z } from "#zod";
import { errorMessage } from "../../../engine/base/fault.js";
import { choiceField, integerField, switchField } from "../../../engine/base/fields.js";
import { Pattern } from "../../../engine/base/pattern.js";
import { secretText } from "../../../engine/base/secret.js";
import { STATION_ATTRIBUTES, type StationAttribute } from "./calling-station.js";
import { findCharset } from "./charset.js";

/** The values of `require_message_authenticator` and `limit_proxy_state`. */
export const MODES = ["yes", "no", "auto"] as const;

/** Under `auto`, the client's first Access-Request decides. */
export type Mode = (typeof MODES)[number];

export const GROUP_PLACEHOLDER = /\{(each|first|all)\}/;
const MAX_REUSE_SECONDS = 300;
const MAX_REJECT_DELAY_SECONDS = 10;
/** Several kinds of device cannot wait longer than a minute. */
const DEFAULT_PUSH_WAIT_SECONDS = 55;
const MAX_PUSH_WAIT_SECONDS = 300;
/** The monitoring account never locks, so only its length protects the password from guessing. */
const MIN_MONITOR_PASSWORD_LENGTH = 16;

const text = z.string().regex(/^\P{Cc}{1,1000}$/u, "must be 1 to 1000 printable characters");

/** With commas or semicolons between the items. A DN has commas of its own, so only a semicolon ends it. */
const list = text
  .transform((value) =>
    value
      .split(";")
      .flatMap((part) => (part.includes("=") ? [part] : part.split(",")))
      .map((item) => item.trim())
      .filter(Boolean),
  )
  .refine((items) => items.length > 0, "must name at least one");

function parsedField<Value>(make: (value: string) => Value): z.ZodType<Value, string> {
  return text.transform((value, context) => {
    try {
      return make(value);
    } catch (error) {
      context.addIssue({ code: "custom", message: `is not usable: ${errorMessage(error)}` });
      return z.NEVER;
    }
  });
}

const seconds = z
  .string()
  .refine(
    (value) => /^\d+(\.\d+)?$/.test(value) && Number(value) <= MAX_REJECT_DELAY_SECONDS,
    `must be 0 to ${MAX_REJECT_DELAY_SECONDS} seconds`,
  )
  .transform(Number);

export const deviceSchema = z.object({
  realm: text.optional().describe("The only realm whose users log in here."),
  strip_domains: list.optional().describe("Domains to take off DOMAIN\\name and name@domain."),
  require_group: list.optional().describe("Only members of one of these groups log in here."),
  service_id: text.optional().describe("Application passwords for this service work here, without a code."),
  challenge: switchField.default(true).describe("Whether the device can show a second prompt: yes or no."),
  code_position: choiceField(["after", "before"])
    .optional()
    .describe("Where the code goes: after or before the PIN or password."),
  code_only: switchField
    .default(false)
    .describe("With yes, the code alone logs in. Only if the device checks the password itself."),
  factor_choice: switchField
    .default(false)
    .describe("With yes, users may type password,push or password,sms or password,123456."),
  second_factor_only: switchField
    .default(false)
    .describe(
      "With yes, no password is needed, only a push or a code. Only if the device checks the password itself.",
    ),
  first_factor_server: text
    .optional()
    .describe(
      "The upstream RADIUS server that checks the password, before the push or the code is checked here.",
    ),
  eap_without_tunnel: list
    .pipe(z.array(choiceField(["mschapv2", "gtc"]) as z.ZodType<"mschapv2" | "gtc", string>))
    .optional()
    .describe("Only for an IKEv2 gateway: the EAP methods that may run without TLS, mschapv2 and gtc."),
  scrv1: switchField.default(false).describe("With yes, OpenVPN's static challenge is unpacked."),
  fallback_charset: parsedField(findCharset)
    .optional()
    .describe("For a device that does not use UTF-8: the charset of its names, passwords and prompts."),
  calling_station: list
    .pipe(z.array(choiceField(STATION_ATTRIBUTES) as z.ZodType<StationAttribute, string>))
    .default(["Calling-Station-Id", "PaloAlto-Client-Source-IP"])
    .describe(
      "The attribute that holds the user's own address, or none. Of several, the first one sent counts.",
    ),
  push_wait: integerField(1, MAX_PUSH_WAIT_SECONDS)
    .default(DEFAULT_PUSH_WAIT_SECONDS)
    .describe("Seconds that a login waits for the phone. The device must wait 5 seconds longer."),
  reject_delay: seconds.optional().describe("Seconds from a request to its reject."),
  reuse_window: integerField(0, MAX_REUSE_SECONDS)
    .default(0)
    .describe("Seconds in which an accepted password works once more, for portal and gateway."),
  monitor_user: text.optional().describe("The name under which the device tests this server."),
  monitor_password: text
    .min(MIN_MONITOR_PASSWORD_LENGTH, `must have at least ${MIN_MONITOR_PASSWORD_LENGTH} characters`)
    .transform(secretText)
    .optional()
    .describe("With it, that test is accepted."),
  group_attribute: text.optional().describe("The attribute that carries the user's groups."),
  group_match: parsedField((source) => new Pattern(source))
    .optional()
    .describe("A regular expression that picks the groups to send; its first group is what is sent."),
  group_format: text
    .refine(
      (value) => value.split(GROUP_PLACEHOLDER).length === 3,
      "must hold one of {each}, {first} and {all}",
    )
    .default("{each}")
    .describe("The attribute's value, with {each}, {first} or {all} for the groups."),
  group_separator: text.optional().describe("What the device splits groups at, and {all} joins them with."),
  service_type: text.optional().describe("The Service-Type of an Access-Accept."),
});

export type DeviceSettings = Readonly<z.output<typeof deviceSchema>>;
export type DeviceSettingKey = keyof DeviceSettings;

/** As in clients.conf. An empty value switches off what the profile sets. */
export type WrittenSettings = Readonly<Partial<Record<DeviceSettingKey, string>>>;

export const DEVICE_KEYS = deviceSchema.keyof().options;

/** Settings that would be accepted and then do nothing, or less than they seem to. */
export function findContradiction(settings: DeviceSettings): string | undefined {
  if (settings.monitor_password && settings.monitor_user === undefined) {
    return "'monitor_password' needs 'monitor_user'";
  }
  const { code_only, second_factor_only, factor_choice, first_factor_server, reuse_window } = settings;
  if (code_only || second_factor_only) {
    const key = second_factor_only ? "second_factor_only" : "code_only";
    if (first_factor_server !== undefined)
      return `with '${key}' there is no password for 'first_factor_server' to check`;
    if (factor_choice) return `with '${key}' there is no password for 'factor_choice' to follow`;
  }
  if (first_factor_server !== undefined && reuse_window > 0) {
    return "'reuse_window' does not work with 'first_factor_server'";
  }
  if (settings.group_format.includes("{all}") && settings.group_separator === undefined) {
    return "{all} in 'group_format' needs 'group_separator'";
  }
  return undefined;
}

/** Takes the client's `strip_domains` off `DOMAIN\name` and `name@domain`. */
export function withoutDomain(user: string, { strip_domains: domains }: DeviceSettings): string {
  for (const domain of domains ?? []) {
    const length = domain.length + 1;
    if (user.slice(0, length).toLowerCase() === `${domain.toLowerCase()}\\`) return user.slice(length);
    if (user.slice(-length).toLowerCase() === `@${domain.toLowerCase()}`) return user.slice(0, -length);
  }
  return user;
}
