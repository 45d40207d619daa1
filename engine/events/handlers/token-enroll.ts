// The Token handler's action `enroll`.
import type { EventName } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { asksForCode, TOKEN_TYPES, type TokenType } from "../../tokens/index.js";
import { setTokenRealms } from "../../tokens/operations/assign-token.js";
import { enrollToken } from "../../tokens/operations/enroll/enroll-token.js";
import { type EventField, realmNames, switchOption, type TextMap, TRUE_TEXT } from "../field.js";
import type { HandlerAction, HandlerRun } from "../handler.js";

/** Nothing that is a secret, or says whose token it is. */
const MORE_PARAMETERS = ["hashlib", "otplen", "timeStep", "description"];

/** Not where the PIN is the whole password, since the token would admit anyone. */
const canBeEnrolled = (type: TokenType): boolean =>
  asksForCode(type) &&
  (type.parameters ?? []).every(({ name, isRequired }) => !isRequired || name === "motppin");

function parseMoreParameters(text = "{}"): object {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    // Reported below, without the parser's message, which quotes the text.
  }
  if (typeof parsed !== "object" || parsed === null || Array.isArray(parsed))
    throw new Fault("invalid_input", 'must be a JSON object, such as {"hashlib": "sha256"}');
  const other = Object.keys(parsed).find((name) => !MORE_PARAMETERS.includes(name));
  if (other === undefined) return parsed;
  throw new Fault("invalid_input", `may have only ${MORE_PARAMETERS.join(", ")}, and not ${other}`);
}

function check(options: TextMap, events: readonly EventName[], conditions: TextMap, isPre: boolean): void {
  const isBeforeLogin = isPre && (events.includes("validate_check") || events.includes("auth"));
  const isOnce =
    options.user === TRUE_TEXT && /^(=* *0|< *1)$/.test(conditions.user_token_number?.trim() ?? "");
  if (isBeforeLogin && !isOnce)
    throw new Fault(
      "invalid_input",
      "before a login, enroll needs the option user and the condition user_token_number=0, or each attempt would make a token",
    );
}

async function enroll({ context, options, perform }: HandlerRun): Promise<unknown> {
  if (context.event.beforeLogin?.asksForPassword === false)
    throw new Fault(
      "bad_configuration",
      "before a login, a token is enrolled only under the policy otppin=userstore, since it has no PIN",
    );
  const { tokentype: type, realm, motppin, dynamic_phone, dynamic_email } = options;
  const user = options.user === TRUE_TEXT ? await context.user() : undefined;
  if (options.user === TRUE_TEXT && !user) throw new Fault("user_not_found", "the event is about no user");
  const where = user ? { user: user.login, realm: user.realm, resolver: user.resolver } : { realm };
  const { serial } = await perform(enrollToken, {
    ...parseMoreParameters(options.additional_params),
    ...{ type, genkey: true, motppin, dynamic_phone, dynamic_email, ...where },
  });
  return (
    user &&
    realm !== undefined &&
    realm !== user.realm &&
    perform(setTokenRealms, { serial, realms: [realm] })
  );
}

export const tokenRealmField: EventField = {
  type: "str",
  description: "A realm for the token.",
  choices: realmNames,
};

export const enrollAction: HandlerAction & { readonly do: typeof enroll } = {
  description: "Enrolls a new token, whose key the server makes.",
  options: {
    tokentype: {
      type: "str",
      description: "Its type.",
      required: true,
      choices: () => TOKEN_TYPES.filter(canBeEnrolled).map(({ name }) => name),
    },
    user: switchOption("Gives it to the event's user."),
    realm: tokenRealmField,
    dynamic_phone: {
      ...switchOption("Asks the user store for the number at each login."),
      visibleIf: ["tokentype", "sms"],
    },
    dynamic_email: {
      ...switchOption("Asks the user store for the address at each login."),
      visibleIf: ["tokentype", "email"],
    },
    motppin: {
      type: "str",
      description: "The PIN of the mOTP app.",
      required: true,
      visibleIf: ["tokentype", "motp"],
    },
    additional_params: {
      type: "str",
      description: `A JSON object with any of ${MORE_PARAMETERS.join(", ")}.`,
      check: parseMoreParameters,
    },
  },
  mayPrecedeLogin: true,
  check,
  do: enroll,
};
