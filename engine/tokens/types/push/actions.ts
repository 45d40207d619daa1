// The policy actions of privacyIDEA's app alone. `actions/approval.ts` has those of every phone.
import { parseFields } from "../../../base/fields.js";
import { urlField } from "../../../delivery/index.js";
import { choiceAction, numberAction, switchAction, valueAction } from "../../../policy/index.js";
import { approvalTextAction } from "../../actions/approval.js";

export const POLL_ONLY = "poll only";

/** The app parses the URL and prints it again before it verifies a signature, so it must be in normal form. */
export const toNormalUrl = (url: string): string => new URL(url).href;

export const PUSH_ACTIONS = {
  registrationUrl: valueAction(
    "enrollment",
    "push_registration_url",
    { syntax: "URL", description: "The URL at which the privacyIDEA Authenticator app reaches /ttype/push." },
    (text) => toNormalUrl(parseFields(urlField, text.trim())),
  ),
  firebase: valueAction(
    "enrollment",
    "push_firebase_configuration",
    {
      syntax: `GATEWAY|${POLL_ONLY}`,
      description:
        "The Firebase gateway that sends notifications to the app. Without one, the user opens the app to see a request.",
    },
    (text) => (text.trim().toLowerCase() === POLL_ONLY ? POLL_ONLY : text.trim()),
  ),
  ttl: numberAction("enrollment", "push_ttl", [1, 10_080], {
    description: "Minutes for which the app keeps trying to finish an enrollment; 10 by default.",
  }),
  verifyAtEnrollment: choiceAction(
    "enrollment",
    "push_ssl_verify",
    ["0", "1"],
    "With 0, the app does not verify the server's certificate while it enrolls.",
  ),
  forcePin: switchAction(
    "enrollment",
    "push_force_app_pin",
    "The privacyIDEA Authenticator app asks the user to unlock the phone before it approves.",
  ),
  forceUnlock: choiceAction(
    "enrollment",
    "push_app_force_unlock",
    ["any", "biometric", "pin"],
    "How the user must unlock the phone before the privacyIDEA Authenticator app approves.",
  ),
  piaScheme: switchAction(
    "enrollment",
    "push_use_pia_scheme",
    "The enrollment link begins with pia://, which no other app opens.",
  ),
  text: approvalTextAction(
    "push_text_on_mobile",
    "The question that the privacyIDEA Authenticator app shows.",
  ),
  title: approvalTextAction(
    "push_title_on_mobile",
    "The title above the question that the privacyIDEA Authenticator app shows.",
  ),
  verifyAtLogin: choiceAction(
    "authentication",
    "push_ssl_verify",
    ["0", "1"],
    "With 0, the app does not verify the server's certificate when it answers.",
  ),
  polling: choiceAction(
    "authentication",
    "push_allow_polling",
    ["allow", "deny", "token"],
    "Whether the app may ask for open requests. With token, it may unless the token's info polling_allowed is False.",
  ),
};
