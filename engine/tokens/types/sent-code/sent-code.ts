// What the tokens share whose code is sent to the user.
import { z } from "#zod";
import { Fault } from "../../../base/fault.js";
import { integerField, parseFields, switchField } from "../../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../../base/secret.js";
import { defineSetting, otpLengthField, type Setting, SETTINGS } from "../../../config/index.js";
import {
  type DeliveryChannel,
  getConfiguredServer,
  getDeliveryAddress,
  type OutgoingMessage,
  type TemplateTags,
} from "../../../delivery/index.js";
import type { Language } from "../../../languages/index.js";
import { approvalTags } from "../../approval.js";
import type { ChallengeContext, ChallengeProtocol, PolicyLookup } from "../../challenges.js";
import type { CodeContext } from "../../codes.js";
import type { ChallengeTokenType, TokenType } from "../../type.js";
import { OATH_CODE, oathCode } from "../oath/oath.js";

const KEY_BYTES = 20;
const COUNTER_BYTES = 6;
const MAX_CHALLENGE_LENGTH = 200;

export const CODE_TAGS = [
  ...["otp", "serial", "user", "realm", "givenname", "surname", "challenge", "username", "userrealm"],
  ...["tokentype", "recipient_givenname", "recipient_surname", "date", "time"],
];

export const nextCodeLifetimeSetting = (key: string, action: string): Setting<number> =>
  defineSetting(key, integerField(60, 2_592_000), 86_400, `Seconds for which a code from ${action} works.`);

interface SentCodeType extends Pick<ChallengeProtocol, "seconds" | "ahead"> {
  readonly channel: DeliveryChannel;
  /** The enrollment parameter and info key of the address. With `dynamic_` before it, the owner's is used. */
  readonly addressKey: string;
  readonly prompt: string;
  /** The info key under which a token may name its own sender, in place of the channel's. */
  readonly senderKey?: string;
  /** Reads the policies while the login is decided, and gives what makes the message later. */
  wording(
    rules: PolicyLookup,
    language: Language,
  ): (
    route: { via: string; fallbackVia: string; to: string },
    tags: TemplateTags,
    templatesFolder: string,
  ) => OutgoingMessage;
}

/** Each challenge stores a random counter, and not the code. So a code needs its challenge and the token's key. */
const codeAt = (counter: number, { token, key }: Pick<CodeContext, "token" | "key">): string =>
  oathCode(key, counter, "sha1", token.otpLength);

async function codeOfChallenge(counter: string, { token, key }: ChallengeContext): Promise<string> {
  return codeAt(Number(counter), { token, key: await key() });
}

function buildTags(context: ChallengeContext, otp: string): TemplateTags {
  const { serial, tokentype, username, realm, userrealm, givenname, surname, date, time } =
    approvalTags(context);
  return {
    ...{ otp, serial, tokentype, username, realm, userrealm, givenname, surname, date, time },
    user: username,
    recipient_givenname: givenname,
    recipient_surname: surname,
    challenge: (context.fields.challenge ?? "").slice(0, MAX_CHALLENGE_LENGTH),
  };
}

/** The members that the email and SMS types have in common. */
export function sentCodeBehaviour(
  type: SentCodeType,
): Pick<
  ChallengeTokenType,
  | "takesKey"
  | "challenges"
  | "addressKey"
  | "addressAttribute"
  | "enroll"
  | "infoKeys"
  | "isSelfService"
  | "isLinkable"
  | "isSetUp"
  | "fixableParameters"
> {
  const { channel, addressKey, prompt, seconds, ahead } = type;
  const dynamicKey = `dynamic_${addressKey}`;
  const parameters = z.object({ otplen: otpLengthField.optional() });
  const addressParameters = z.object({
    [addressKey]: channel.addressField.optional(),
    [dynamicKey]: switchField.default(false),
  });

  const challenges: ChallengeProtocol = {
    clientMode: "interactive",
    areOneTime: true,
    isTypedWithPin: true,
    takesOwnText: true,
    pattern: OATH_CODE,
    spentCodeAt: codeAt,
    fields: ["challenge"],
    seconds,
    ahead,
    findAddressProblem(token, owner) {
      try {
        const address = token.info[addressKey] ?? getDeliveryAddress(owner, channel);
        if (channel.addressField.safeParse(address).success) return undefined;
        return `'${address}' is no usable ${addressKey}`;
      } catch (error) {
        if (error instanceof Fault) return error.message;
        throw error;
      }
    },
    async open(context) {
      const { token, owner, settings, transactionId } = context;
      const counter = String(context.random(COUNTER_BYTES).readUIntBE(0, COUNTER_BYTES));
      const tags = buildTags(context, await codeOfChallenge(counter, context));
      const compose = type.wording(context.rules, context.language());
      const message = (templatesFolder: string): OutgoingMessage => {
        const to = token.info[addressKey] ?? getDeliveryAddress(owner, channel);
        const own = type.senderKey === undefined ? undefined : token.info[type.senderKey];
        const via = own ?? getConfiguredServer(channel.via, settings);
        return compose({ via, fallbackVia: settings.get(channel.via), to }, tags, templatesFolder);
      };
      return { prompt, data: counter, attributes: { state: transactionId }, message };
    },
    check: async (answer, context) =>
      timingSafeEqualText(answer, await codeOfChallenge(context.data, context))
        ? { kind: "right", progress: context.token, counter: Number(context.data) }
        : { kind: "wrong" },
  };

  const enroll: TokenType["enroll"] = (given, { settings, random, owner }) => {
    const { [addressKey]: address, [dynamicKey]: isDynamic } = parseFields(addressParameters, given);
    if (isDynamic !== true && address === undefined && owner?.attributes[channel.attribute] === undefined) {
      throw new Fault(
        "invalid_input",
        `${addressKey}: is needed, because ${owner ? "the account has none" : "the token has no owner"}`,
      );
    }
    return {
      key: new Secret(random(KEY_BYTES)),
      otpLength: parseFields(parameters, given).otplen ?? settings.get(SETTINGS.otpLength),
      info:
        isDynamic === true || address === undefined
          ? { [dynamicKey]: "True" }
          : { [addressKey]: String(address) },
    };
  };

  // Changing the address gives the token to whoever reads there, so it takes the right to enroll.
  const infoKeys = { [addressKey]: null, [dynamicKey]: null };
  const isSetUp: TokenType["isSetUp"] = (settings) => settings.get(channel.via) !== "";
  return {
    challenges,
    addressKey,
    addressAttribute: channel.attribute,
    enroll,
    infoKeys,
    isSetUp,
    isSelfService: true,
    isLinkable: true,
    takesKey: false,
    fixableParameters: {},
  };
}
