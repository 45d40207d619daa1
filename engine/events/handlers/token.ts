import type { Operation } from "../../access/operations/operation.js";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { printable } from "../../base/network-problem.js";
import { Secret } from "../../base/secret.js";
import { maxFailuresField } from "../../config/index.js";
import { checkTemplate, fillTemplate } from "../../delivery/index.js";
import type { Token } from "../../tokens/index.js";
import { setTokenRealms, unassignTokens } from "../../tokens/operations/assign-token.js";
import {
  deleteTokens,
  disableTokens,
  enableTokens,
  setTokenPin,
} from "../../tokens/operations/change-token.js";
import { setFailCounter } from "../../tokens/operations/fail-counter.js";
import { deleteTokenInfo, setToken, setTokenInfo } from "../../tokens/operations/token-details.js";
import { addTokenToGroup, removeTokenFromGroup } from "../../tokens/operations/token-groups.js";
import { validityFields } from "../../tokens/operations/validity.js";
import { type EventField, numberOption, switchOption, type TextMap, TRUE_TEXT } from "../field.js";
import type { EventHandler, HandlerAction, HandlerRun } from "../handler.js";
import { EVENT_TAGS, readTemplateTags } from "../tags.js";
import { fillTimeTags, normalizeTime } from "../times.js";
import { enrollAction, tokenRealmField } from "./token-enroll.js";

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

async function requireToken({ context }: HandlerRun): Promise<Token> {
  const token = await context.token();
  if (!token) throw new Fault("not_found", "the event is about no single token");
  return token;
}

/** An action that performs one operation on the event's token. */
function tokenAction<Input extends { serial?: string }>(
  about: HandlerAction,
  operation: Operation<Input, unknown>,
  buildInput: (run: HandlerRun, token: Token) => Omit<Input, "serial"> | Promise<Omit<Input, "serial">>,
): TokenAction {
  return {
    ...about,
    async do(run) {
      const token = await requireToken(run);
      return run.perform(operation, { ...(await buildInput(run, token)), serial: token.serial } as Input);
    },
  };
}

const simpleTokenAction = (description: string, operation: typeof enableTokens): TokenAction =>
  tokenAction({ description, options: {} }, operation, () => ({}));

function refuseNoValidity(options: TextMap): void {
  if ((options["valid from"] ?? options["valid till"]) === undefined)
    throw new Fault("invalid_input", "the option 'valid from' or 'valid till' is needed");
}

const infoKey: EventField = { type: "str", description: "The key.", required: true };

function increaseInfo({ options: { key = "", increment = "1" } }: HandlerRun, { info }: Token): string {
  const old = (Object.hasOwn(info, key) ? info[key] : undefined) ?? "0";
  if (!/^-?\d{1,15}$/.test(old)) throw new Fault("invalid_input", `the token's ${key} is no whole number`);
  return String(Number(old) + Number(increment));
}

async function setRandomPin(run: HandlerRun): Promise<void> {
  const { context, options, perform } = run;
  const { serial } = await requireToken(run);
  const otppin = randomText(context.services.random, READABLE_ALPHABET, Number(options.length));
  await perform(setTokenPin, { serial, otppin });
  context.newPin = new Secret(otppin);
}

const groupAction = (description: string, operation: typeof addTokenToGroup): TokenAction =>
  tokenAction(
    {
      description,
      options: {
        tokengroup: {
          type: "str",
          description: "The token group.",
          required: true,
          choices: ({ definitions }) => [...definitions.token_group.keys()],
        },
      },
    },
    operation,
    ({ options }) => ({ group: options.tokengroup ?? "" }),
  );

const ACTIONS: Readonly<Record<string, TokenAction>> = {
  enable: simpleTokenAction("Enables the token.", enableTokens),
  disable: simpleTokenAction("Disables the token.", disableTokens),
  unassign: simpleTokenAction("Takes the token from its owner.", unassignTokens),
  delete: simpleTokenAction("Deletes the token.", deleteTokens),
  enroll: enrollAction,
  "set tokenrealm": tokenAction(
    {
      description: "Puts the token into a realm.",
      options: {
        realm: { ...tokenRealmField, required: true },
        only_realm: switchOption("Takes it out of the others but its owner's."),
      },
    },
    setTokenRealms,
    ({ options }, { realms }) => ({
      realms: [options.realm ?? "", ...(options.only_realm === TRUE_TEXT ? [] : realms)],
    }),
  ),
  "add tokengroup": groupAction("Puts the token into a token group.", addTokenToGroup),
  "remove tokengroup": groupAction("Takes the token out of a token group.", removeTokenFromGroup),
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
  "change failcounter": tokenAction(
    {
      description: "Raises or lowers the token's fail counter.",
      options: {
        "change fail counter": {
          ...numberOption(-10_000, 10_000, "What is added, such as 1 or -1."),
          required: true,
        },
      },
    },
    setFailCounter,
    ({ options }, { failures }) => ({
      failures: Math.min(Math.max(failures + Number(options["change fail counter"]), 0), 10_000),
    }),
  ),
  "set max failcount": tokenAction(
    {
      description: "Sets after how many failures the token is locked.",
      options: {
        "max failcount": {
          type: "int",
          description: "The number of failures.",
          required: true,
          check: (text) => parseFields(maxFailuresField, text),
        },
      },
    },
    setToken,
    ({ options }) => ({ max_failcount: options["max failcount"] }),
  ),
  "set random pin": {
    description: "Gives the token a random PIN, which a later notification can send as {pin}.",
    options: { length: { ...numberOption(4, 32, "The number of characters."), required: true } },
    do: setRandomPin,
  },
  "delete tokeninfo": tokenAction(
    { description: "Deletes one key of the token's info.", options: { key: infoKey } },
    deleteTokenInfo,
    ({ options }) => ({ key: options.key ?? "" }),
  ),
  "increase tokeninfo": tokenAction(
    {
      description: "Adds to a number in the token's info. A missing key counts as 0.",
      options: {
        key: infoKey,
        increment: numberOption(-1_000_000, 1_000_000, "What is added; 1 by default."),
      },
    },
    setTokenInfo,
    (run, token) => ({ key: run.options.key ?? "", value: increaseInfo(run, token) }),
  ),
  "set tokeninfo": tokenAction(
    {
      description: "Sets one key of the token's info.",
      options: {
        key: infoKey,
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
  affectsLogins: true,
  actions: () => ACTIONS,
  async run(run) {
    await ACTIONS[run.action]?.do(run);
    return undefined;
  },
};
