import { parseFields, choiceField } from "../../base/fields.js";
import { switchAction, valueAction } from "../../policy/index.js";
import {
  addressParameter,
  APP_TYPES,
  isApprovedOnPhone,
  isPasswordless,
  TOKEN_TYPES,
} from "../../tokens/index.js";
import { challengeTextAction } from "../challenge/actions.js";

const scope = "authentication";
const TYPES = TOKEN_TYPES.filter(
  (type) =>
    APP_TYPES.includes(type.name) ||
    isApprovedOnPhone(type) ||
    isPasswordless(type) ||
    addressParameter(type) !== undefined,
).map(({ name }) => name);

export const LOGIN_ENROLLMENT_ACTIONS = {
  type: valueAction(
    scope,
    "enroll_via_multichallenge",
    {
      syntax: TYPES.join("|"),
      description:
        "A user who logs in and has no token of this type must first enroll one, within the login.",
    },
    (text) => parseFields(choiceField(TYPES), text.trim().toLowerCase()),
  ),
  optional: switchAction(
    scope,
    "enroll_via_multichallenge_optional",
    "The user may skip the enrollment of enroll_via_multichallenge.",
  ),
  text: challengeTextAction(
    "enroll_via_multichallenge_text",
    "For an enrollment within a login, the text beside the QR code or the question for an address.",
  ),
  passkeyOffline: switchAction(
    scope,
    "enroll_via_multichallenge_passkey_offline",
    "A passkey that is enrolled at /validate/check also logs in offline.",
  ),
} as const;
