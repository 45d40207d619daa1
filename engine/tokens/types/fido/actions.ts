// The policy actions that security keys and passkeys share.
import { z } from "#zod";
import { SECOND } from "../../../base/duration.js";
import { choiceField, parseFields, textField } from "../../../base/fields.js";
import { choiceAction, numberAction, type PolicyAction, valueAction } from "../../../policy/index.js";
import type { PolicyLookup } from "../../challenges.js";

type Scope = "enrollment" | "authentication";

/** COSE's numbers for ES256, EdDSA, PS256 and RS256. */
export const ALGORITHMS = { ecdsa: -7, eddsa: -8, "rsassa-pss": -37, "rsassa-pkcs1v1_5": -257 } as const;
const TRANSPORTS = ["usb", "ble", "nfc", "internal", "hybrid", "smart-card", "lightning"] as const;
const USUAL_TRANSPORTS = ["usb", "ble", "nfc", "internal", "hybrid"];
const USUAL_SECONDS = 60;

export const textAction = (
  scope: Scope,
  name: string,
  description: string,
  field: z.ZodType<string> = textField(200),
): PolicyAction<string> =>
  valueAction(scope, name, { syntax: "TEXT", description }, (given) => parseFields(field, given));

function choicesAction<const Choice extends string>(
  scope: Scope,
  name: string,
  choices: readonly Choice[],
  description: string,
): PolicyAction<Choice[]> {
  const field = choiceField(choices);
  return valueAction(scope, name, { syntax: `${choices.join("|")}…`, addsUp: true, description }, (text) =>
    text
      .trim()
      .split(/\s+/)
      .map((word) => parseFields(field, word)),
  );
}

const ceremonyActions = (scope: Scope) => ({
  timeout: numberAction(scope, "webauthn_timeout", [10, 600], {
    description: `Seconds that the browser waits for the key; ${USUAL_SECONDS} by default.`,
  }),
  verification: choiceAction(
    scope,
    "webauthn_user_verification_requirement",
    ["required", "preferred", "discouraged"],
    "Whether the security key must ask for its own PIN or a fingerprint. A passkey that is used alone must always ask.",
  ),
});

const domain = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[a-z\d-]+(\.[a-z\d-]+)*$/, "must be a domain, without https://");

export const FIDO_ACTIONS = {
  atEnrollment: ceremonyActions("enrollment"),
  atLogin: ceremonyActions("authentication"),
  partyId: textAction(
    "enrollment",
    "webauthn_relying_party_id",
    "The domain of the pages at which security keys and passkeys are used. It cannot change later.",
    domain,
  ),
  partyName: textAction(
    "enrollment",
    "webauthn_relying_party_name",
    "The name of your site that the browser shows for security keys and passkeys.",
  ),
  attachment: choiceAction(
    "enrollment",
    "webauthn_authenticator_attachment",
    ["platform", "cross-platform", "either"],
    "Which keys the browser offers: built-in ones, separate ones, or both.",
  ),
  algorithms: choicesAction(
    "enrollment",
    "webauthn_public_key_credential_algorithms",
    Object.keys(ALGORITHMS) as (keyof typeof ALGORITHMS)[],
    "The signature algorithms that a new key may use.",
  ),
  transports: choicesAction(
    "authentication",
    "webauthn_allowed_transports",
    TRANSPORTS,
    "Where the browser looks for the key. It is a hint, which the server cannot check.",
  ),
} as const;

export const CHALLENGE_TEXTS = {
  webauthn: textAction("authentication", "webauthn_challenge_text", "The prompt for a security key."),
  passkey: textAction("authentication", "passkey_challenge_text", "The prompt for a passkey."),
} as const;

export function readCeremonyOptions(
  rules: PolicyLookup,
  { timeout, verification }: typeof FIDO_ACTIONS.atLogin,
): { timeout: number; userVerification: string } {
  return {
    timeout: (rules.one(timeout)?.value ?? USUAL_SECONDS) * SECOND,
    userVerification: rules.one(verification)?.value ?? "preferred",
  };
}

/** As COSE's numbers, the preferred one first. */
export function readAlgorithms(rules: PolicyLookup, usual: readonly number[]): readonly number[] {
  const named = rules.all(FIDO_ACTIONS.algorithms).flat();
  return named.length > 0 ? [...new Set(named.map((name) => ALGORITHMS[name]))] : usual;
}

export function readTransports(rules: PolicyLookup): readonly string[] {
  const named = rules.all(FIDO_ACTIONS.transports).flat();
  return named.length > 0 ? [...new Set(named)] : USUAL_TRANSPORTS;
}
