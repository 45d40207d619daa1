// What a user is asked who is to enroll within a login. `answers.ts` checks what they say.
import { Fault } from "../../base/fault.js";
import { qrImage } from "../../base/qr-image.js";
import { Secret } from "../../base/secret.js";
import {
  addressParameter,
  AS_FIRST_TOKEN,
  challengeProtocol,
  describeAppLimit,
  DRAFT,
  findRealmsWithToken,
  FINISH_BY,
  getTokenType,
  infoWithNewPin,
  insertTokenWrites,
  isApprovedOnPhone,
  isDeletedOnUse,
  isPasswordless,
  type NewToken,
  toUnsavedToken,
} from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { forwardsPin } from "../checks/otp-check.js";
import { getPinMode } from "../checks/pin.js";
import type { ShownCredentials } from "../follow-up/state.js";
import type { FollowUpQuestion } from "../follow-up/stored.js";
import { say } from "../language.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "./actions.js";
import type { KeyedToken } from "./enroller.js";
import { type EnrollmentOffer, findOffer } from "./offer.js";
import type { EnrollmentState } from "./state.js";

export const SKIP_WORD = "skip";
export const PIN_PROMPT = "Please choose a PIN for your new token";
const ADDRESS_PROMPTS: Partial<Record<string, string>> = {
  email: "Please enter your new email address!",
  phone: "Please enter your new phone number!",
};
/** Installing an app takes longer than a challenge lasts. The end of the login cuts this short. */
const SECONDS_TO_ENROLL = 3600;

export async function buildQuestion(
  state: EnrollmentState,
  prompt: string,
  { link, detail }: Omit<KeyedToken, "token"> = {},
): Promise<FollowUpQuestion> {
  const picture = link && { link, image: new Secret(await qrImage(link.reveal())) };
  const enrollment = { isOptional: state.isOptional, picture, detail };
  return { state, prompt, enrollment, about: toUnsavedToken(state.token), seconds: SECONDS_TO_ENROLL };
}

export async function askToOpenLink(
  attempt: LoginAttempt,
  state: EnrollmentState & { readonly at: "enroll_link" },
): Promise<FollowUpQuestion> {
  const skipping = state.isOptional ? ` ${say(attempt, `Type ${SKIP_WORD} to do it later.`)}` : "";
  const prompt = say(attempt, `Open ${state.url} to set up your token, then type ok here.`) + skipping;
  const link = attempt.request.origin.clientName === undefined ? new Secret(state.url) : undefined;
  // The page gives the token its serial.
  return {
    ...(await buildQuestion(state, prompt, { link })),
    about: toUnsavedToken({ ...state.token, serial: "" }),
  };
}

/** The question that follows once the token has its PIN. */
export async function askForToken(
  attempt: LoginAttempt,
  offer: EnrollmentOffer,
  blank: NewToken,
): Promise<FollowUpQuestion> {
  const { services, rules } = attempt;
  const { user, type, isOptional } = offer;
  const text = rules.one(LOGIN_ENROLLMENT_ACTIONS.text)?.value;
  const addressPrompt = ADDRESS_PROMPTS[addressParameter(type) ?? ""];
  if (addressPrompt)
    return buildQuestion(
      { at: "enroll_address", token: blank, isOptional },
      text ?? say(attempt, addressPrompt),
    );

  const { token, link, detail } = await services.enroller.addKey(attempt, user, blank);
  const clientMode = challengeProtocol(type)?.clientMode;
  if (isPasswordless(type)) {
    const prompt = say(attempt, "Please confirm the registration with your passkey!");
    const registration = { passkey_registration: detail?.passkey_registration };
    return {
      ...(await buildQuestion({ at: "enroll_passkey", token, isOptional }, prompt, { detail: registration })),
      clientMode,
    };
  }
  if (!isApprovedOnPhone(type)) {
    const scan = say(attempt, "Please scan the QR code and enter the OTP value!");
    const warning =
      "Microsoft Authenticator may show wrong codes for this token. Use an app such as FreeOTP or Aegis.";
    const prompt = text ?? (link && describeAppLimit(link) ? `${scan} ${say(attempt, warning)}` : scan);
    return buildQuestion({ at: "enroll_code", token, isOptional }, prompt, { link });
  }
  const isFirst = (await findRealmsWithToken(services.database, user)).size === 0;
  const info = {
    ...token.info,
    [DRAFT]: "user",
    [FINISH_BY]: String(offer.endsAt),
    ...(isFirst && { [AS_FIRST_TOKEN]: "True" }),
  };
  return {
    ...(await buildQuestion(
      { at: "enroll_phone", token, isOptional },
      text ?? say(attempt, "Please scan the QR code!"),
      {
        link,
      },
    )),
    clientMode,
    writes: [...offer.writes, ...insertTokenWrites({ ...token, info })],
  };
}

/** The user goes on typing what they have typed so far. Undefined if there is no such thing, so that they must choose a PIN. */
async function withKnownPin(
  attempt: LoginAttempt,
  { token: old, proof }: ShownCredentials,
  token: NewToken,
): Promise<NewToken | undefined> {
  const { services, request, rules } = attempt;
  const { tokenSecrets, random } = services;
  if (old && !forwardsPin(old) && !isDeletedOnUse(getTokenType(old.type))) {
    const { next_pin_change } = old.info;
    const info = { ...token.info, ...(next_pin_change && { next_pin_change }) };
    return { ...token, info, pinHash: await tokenSecrets.copyPinHash(old, token.serial) };
  }
  if (getPinMode(attempt) !== "tokenpin" || isPasswordless(getTokenType(token.type))) {
    // An empty PIN would let the code alone log in at a client whose policy does ask for the token's PIN.
    return {
      ...token,
      pinHash: await tokenSecrets.hashPin(token.serial, new Secret(random(32).toString("hex"))),
    };
  }
  if (proof !== "userstore") return undefined;
  // A password is used elsewhere too, so it gets the slow hash whatever the policies say.
  const pinHash = await tokenSecrets.hashPin(token.serial, request.password, "argon2id");
  return { ...token, pinHash, info: infoWithNewPin(token.info, rules, "user") };
}

async function askFirst(
  attempt: LoginAttempt,
  shown: ShownCredentials,
  offer: EnrollmentOffer,
): Promise<FollowUpQuestion> {
  const { services, configuration, rules, request } = attempt;
  const { user, type, isOptional, endsAt: expires } = offer;
  const { enroller } = services;
  const token = enroller.newToken(attempt, user, type);
  // What the admin has not set up shows now, and not after the user has answered.
  if (addressParameter(type) === undefined) await enroller.addKey(attempt, user, token);
  else if (type.isSetUp?.(configuration.settings, rules, "") === false)
    throw new Fault("bad_configuration", `no server is set for the codes of ${type.name} tokens`);

  if (request.origin.clientName !== undefined || enroller.needsPage(attempt, type)) {
    const { url, write } = enroller.createLink(attempt, user, {
      token,
      shownSerial: shown.token?.serial,
      expires,
    });
    const state = { at: "enroll_link", token, isOptional, url: url.reveal(), asked: 1 } as const;
    return { ...(await askToOpenLink(attempt, state)), writes: [write] };
  }
  const withPin = await withKnownPin(attempt, shown, token);
  return withPin
    ? askForToken(attempt, offer, withPin)
    : buildQuestion({ at: "enroll_pin", token, isOptional }, say(attempt, PIN_PROMPT));
}

/** The credentials were right, so a mistake in the configuration keeps nobody out. The log and `doctor` name it. */
export async function beginEnrollment(
  attempt: LoginAttempt,
  shown: ShownCredentials,
): Promise<FollowUpQuestion | undefined> {
  const offer = await findOffer(attempt, shown);
  try {
    return offer && (await askFirst(attempt, shown, offer));
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    attempt.services.log.warn(
      { user: attempt.login, problem: error.message },
      "a login could not enroll a token",
    );
    return undefined;
  }
}
