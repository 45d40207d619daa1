import type { Operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { printable } from "../../base/network-problem.js";
import { checkTemplate, fillTemplate } from "../../delivery/index.js";
import { asksForCode, type Token, TOKEN_TYPES, type TokenType } from "../../tokens/index.js";
import { setTokenRealms, unassignTokens } from "../../tokens/operations/assign-token.js";
import { deleteTokens, disableTokens, enableTokens } from "../../tokens/operations/change-token.js";
import { enrollToken } from "../../tokens/operations/enroll/enroll-token.js";
import { setFailCounter } from "../../tokens/operations/fail-counter.js";
import { setToken, setTokenInfo } from "../../tokens/operations/token-details.js";
import { validityFields } from "../../tokens/operations/validity.js";
import {
  type EventField,
  numberOption,
  realmNames,
  switchOption,
  type TextMap,
  TRUE_TEXT,
} from "../field.js";
import type { EventHandler, HandlerAction, HandlerRun } from "../handler.js";
import { EVENT_TAGS, readTemplateTags } from "../tags.js";
import { fillTimeTags, normalizeTime } from "../times.js";

const MAX_DESCRIPTION_LENGTH = 200;
const MAX_INFO_LENGTH = 2000;

interface TokenAction extends HandlerAction {
  readonly do: (run: HandlerRun) => Promise<unknown>;
}

const TOKEN_TAGS = { ...EVENT_TAGS, realm: EVENT_TAGS.userrealm };

const template = (description: string): EventField => ({
  type: "str",
  description: `${description}, with {tags} and times such as {now}+10d.`,
  required: true,
  check: (text) => checkTemplate(fillTimeTags(text, 0), Object.keys(TOKEN_TAGS)),
});

async function fillOption(
  { context, options }: HandlerRun,
  option: string,
  maxLength: number,
): Promise<string> {
  const text = fillTimeTags(options[option] ?? "", context.event.time);
  const whole = printable(fillTemplate(text, await readTemplateTags(context, TOKEN_TAGS, text)));
  // By way of UTF-8, which fixes a character that was cut in two.
  return Buffer.from(whole.slice(0, maxLength)).toString();
}

const timeOption = (description: string): EventField => ({
  type: "str",
  description: `${description}: a date, or a span after the event such as +30d.`,
  check: (text) => parseFields(validityFields.validity_period_start, normalizeTime(text, 0)),
});

/** An action that performs one operation on the event's token. */
function tokenAction<Input extends { serial?: string }>(
  about: HandlerAction,
  operation: Operation<Input, unknown>,
  buildInput: (run: HandlerRun, token: Token) => Omit<Input, "serial"> | Promise<Omit<Input, "serial">>,
): TokenAction {
  return {
    ...about,
    async do(run) {
      const token = await run.context.token();
      if (!token) throw new Fault("not_found", "the event is about no single token");
      return run.perform(operation, { ...(await buildInput(run, token)), serial: token.serial } as Input);
    },
  };
}

const simpleTokenAction = (description: string, operation: typeof enableTokens): TokenAction =>
  tokenAction({ description, options: {} }, operation, () => ({}));

/** Not where the PIN is the whole password, since the token would admit anyone. */
const canBeEnrolled = (type: TokenType): boolean =>
  asksForCode(type) &&
  (type.parameters ?? []).every(({ name, isRequired }) => !isRequired || name === "motppin");

async function enroll({ context, options, perform }: HandlerRun): Promise<unknown> {
  const { tokentype: type, realm, motppin, dynamic_phone } = options;
  const user = options.user === TRUE_TEXT ? await context.user() : undefined;
  if (options.user === TRUE_TEXT && !user) throw new Fault("user_not_found", "the event is about no user");
  const where = user ? { user: user.login, realm: user.realm, resolver: user.resolver } : { realm };
  const { serial } = await perform(enrollToken, { type, genkey: true, motppin, dynamic_phone, ...where });
  return (
    user &&
    realm !== undefined &&
    realm !== user.realm &&
    perform(setTokenRealms, { serial, realms: [realm] })
  );
}

function refuseNoValidity(options: TextMap): void {
  if ((options["valid from"] ?? options["valid till"]) === undefined)
    throw new Fault("invalid_input", "the option 'valid from' or 'valid till' is needed");
}

const realm: EventField = { type: "str", description: "A realm for the token.", choices: realmNames };

const ACTIONS: Readonly<Record<string, TokenAction>> = {
  enable: simpleTokenAction("Enables the token.", enableTokens),
  disable: simpleTokenAction("Disables the token.", disableTokens),
  unassign: simpleTokenAction("Takes the token from its owner.", unassignTokens),
  delete: simpleTokenAction("Deletes the token.", deleteTokens),
  enroll: {
    description: "Enrolls a new token, whose key the server makes.",
    options: {
      tokentype: {
        type: "str",
        description: "Its type.",
        required: true,
        choices: () => TOKEN_TYPES.filter(canBeEnrolled).map(({ name }) => name),
      },
      user: switchOption("Gives it to the event's user."),
      realm,
      dynamic_phone: {
        ...switchOption("Asks the user store for the number at each login."),
        visibleIf: ["tokentype", "sms"],
      },
      motppin: {
        type: "str",
        description: "The PIN of the mOTP app.",
        required: true,
        visibleIf: ["tokentype", "motp"],
      },
    },
    do: enroll,
  },
  "set tokenrealm": tokenAction(
    {
      description: "Puts the token into a realm.",
      options: {
        realm: { ...realm, required: true },
        only_realm: switchOption("Takes it out of the others but its owner's."),
      },
    },
    setTokenRealms,
    ({ options }, { realms }) => ({
      realms: [options.realm ?? "", ...(options.only_realm === TRUE_TEXT ? [] : realms)],
    }),
  ),
  "set description": tokenAction(
    { description: "Sets the token's description.", options: { description: template("The description") } },
    setToken,
    async (run) => ({ description: await fillOption(run, "description", MAX_DESCRIPTION_LENGTH) }),
  ),
  "set validity": tokenAction(
    {
      description: "Sets the token's validity period.",
      options: { "valid from": timeOption("Its start"), "valid till": timeOption("Its end") },
      check: refuseNoValidity,
    },
    setToken,
    ({ options: { "valid from": start, "valid till": end }, context: { event } }) => ({
      validity_period_start: start && normalizeTime(start, event.time),
      validity_period_end: end && normalizeTime(end, event.time),
    }),
  ),
  "set countwindow": tokenAction(
    {
      description: "Sets how many codes the token may be ahead.",
      options: { "count window": { ...numberOption(1, 100, "The window."), required: true } },
    },
    setToken,
    ({ options }) => ({ count_window: options["count window"] }),
  ),
  "set failcounter": tokenAction(
    {
      description: "Sets the token's fail counter. At its maximum the token is locked.",
      options: { "fail counter": { ...numberOption(0, 10_000, "The number of failures."), required: true } },
    },
    setFailCounter,
    ({ options }) => ({ failures: options["fail counter"] ?? "" }),
  ),
  "set tokeninfo": tokenAction(
    {
      description: "Sets one key of the token's info.",
      options: {
        key: { type: "str", description: "The key.", required: true },
        value: template("The value"),
      },
    },
    setTokenInfo,
    async (run) => ({ key: run.options.key ?? "", value: await fillOption(run, "value", MAX_INFO_LENGTH) }),
  ),
};

export const tokenHandler: EventHandler = {
  name: "Token",
  description: "Changes the event's token, or enrolls one.",
  changesTokens: true,
  actions: () => ACTIONS,
  async run(run) {
    await ACTIONS[run.action]?.do(run);
    return undefined;
  },
};
