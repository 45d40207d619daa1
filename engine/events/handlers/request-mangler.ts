import type { EventName } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { Pattern } from "../../base/pattern.js";
import type { EventField, TextMap } from "../field.js";
import type { EventHandler } from "../handler.js";

/** What may be copied into another parameter, and so into a description or the audit log. None is a secret. */
const READABLE = [
  ...["user", "username", "realm", "resolver", "serial", "type", "description"],
  ...["email", "phone", "mobile", "givenname", "surname"],
];
/** A secret would stand in the handler in clear, and `client` would get round `OverrideAuthorizationClient`. */
const NEVER_SET = /pass|pin$|otpkey|secret|sshkey|^(otp\d?|verify|code|tans|questions|client)$/i;
/** By event, the parameter that holds the name at a login. */
const LOGIN_NAMES: Partial<Record<EventName, string>> = { validate_check: "user", auth: "username" };
const GROUP_TAG = /\{(\d{1,2})\}/g;

const refusal = (problem: string): Fault => new Fault("invalid_input", problem);

/** The manglers are for the events of the HTTP API's logins, tokens and users. */
export function checkMangledEvents(events: readonly EventName[]): void {
  const other = events.find((event) => !/^(auth$|validate_(check|trigger)|token_|user_)/.test(event));
  if (other !== undefined)
    throw refusal(
      `event: ${other} cannot be mangled, only auth, validate_check, validate_triggerchallenge, token_… and user_…`,
    );
}

const compileWhole = (source: string): Pattern => new Pattern(`^(?:${new Pattern(source).source})$`);

const listGroupTags = (value: string): number[] =>
  Array.from(value.matchAll(GROUP_TAG), ([, index]) => Number(index));

/** At a login a mangler says only which account is meant. All that proves who is asking stays as it was sent. */
function checkLoginSet({ parameter = "", value = "", match_parameter: from }: TextMap, name: string): void {
  const allowed = [name, "realm", "resolver"];
  const other = [parameter, from ?? name].find((each) => !allowed.includes(each));
  if (other !== undefined)
    throw refusal(`at this login, only ${allowed.join(", ")} can be set or matched, and not ${other}`);
  if (parameter === name && (from !== name || listGroupTags(value).length === 0))
    throw refusal(`the new ${name} must be made from the old one, or one account would log in for all`);
}

function checkSet(options: TextMap, events: readonly EventName[]): void {
  checkMangledEvents(events);
  const { parameter = "", value = "", match_parameter: from, match_pattern: pattern } = options;
  if (NEVER_SET.test(parameter)) throw refusal(`option parameter: ${parameter} cannot be set by a handler`);
  if ((from === undefined) !== (pattern === undefined))
    throw refusal("the options match_parameter and match_pattern go together");
  const groups = pattern === undefined ? Infinity : compileWhole(pattern).groupCount;
  const missing = listGroupTags(value).find((index) => index >= groups);
  if (missing !== undefined) throw refusal(`option value: match_pattern has no group for {${missing}}`);
  for (const name of events.flatMap((event) => LOGIN_NAMES[event] ?? [])) checkLoginSet(options, name);
}

function checkDelete({ parameter = "" }: TextMap, events: readonly EventName[]): void {
  checkMangledEvents(events);
  const allowed = ["realm", "resolver", "transaction_id"];
  if (events.some((event) => event in LOGIN_NAMES) && !allowed.includes(parameter))
    throw refusal(`at a login, only ${allowed.join(", ")} can be deleted, and not ${parameter}`);
}

const parameter: EventField = {
  type: "str",
  description: "The parameter's name.",
  required: true,
  check(name) {
    if (!/^[A-Za-z0-9][\w.-]{0,63}$/.test(name)) throw refusal("is no parameter's name");
  },
};

export const requestManglerHandler: EventHandler = {
  name: "RequestMangler",
  description: "Changes a parameter of a login or an HTTP request, before anything is checked.",
  positions: ["pre"],
  actions: () => ({
    set: {
      description: "Sets a parameter.",
      options: {
        parameter,
        value: {
          type: "str",
          description: "Its value. {0}, {1} and so on are the groups of match_pattern.",
          required: true,
        },
        match_parameter: {
          type: "str",
          description: "Only if this parameter fits match_pattern.",
          choices: () => READABLE,
        },
        match_pattern: { type: "regexp", description: "It must fit the whole value.", check: compileWhole },
      },
      check: checkSet,
    },
    delete: { description: "Deletes a parameter.", options: { parameter }, check: checkDelete },
  }),
  mangleRequest({ action, options }, parameters) {
    const { parameter: name = "", value = "", match_parameter: from, match_pattern: pattern = "" } = options;
    if (action === "delete")
      return parameters[name] === undefined
        ? parameters
        : Object.fromEntries(Object.entries(parameters).filter(([key]) => key !== name));
    if (from === undefined) return { ...parameters, [name]: value };
    const text = parameters[from];
    const groups = typeof text === "string" ? compileWhole(pattern).find(text)?.slice(1) : undefined;
    if (!groups) return parameters;
    return { ...parameters, [name]: value.replace(GROUP_TAG, (_, index) => groups[Number(index)] ?? "") };
  },
};
