// The policy actions and the setting that hold for every token that is approved on a phone.
import { Fault } from "../../base/fault.js";
import { challengeSecondsField, defineSetting } from "../../config/index.js";
import { checkTemplate } from "../../delivery/index.js";
import {
  choiceAction,
  numberAction,
  type PolicyAction,
  switchAction,
  valueAction,
} from "../../policy/index.js";

export const MAX_APPROVAL_WAIT_SECONDS = 300;
const MAX_TEXT_LENGTH = 500;
const MAX_CUSTOM_OPTIONS = 100;

export const APPROVAL_TAGS = [
  ...["username", "user", "givenname", "surname", "realm", "userrealm", "serial", "tokentype"],
  ...["client", "client_ip", "calling_station", "action", "date", "time", "ua_string"],
  ...["phone", "email", "phone_redacted", "email_redacted"],
] as const;

/** An action whose value is a text with the tags of a login. */
export const approvalTextAction = (
  name: string,
  description: string,
  ...moreTags: string[]
): PolicyAction<string> =>
  valueAction("authentication", name, { syntax: "TEXT", description }, (text) => {
    if (text.length > MAX_TEXT_LENGTH)
      throw new Fault("invalid_input", `may have ${MAX_TEXT_LENGTH} characters at most`);
    return checkTemplate(text, [...APPROVAL_TAGS, ...moreTags]);
  });

/** Phones get the options with commas between them, and sign the choice, or the word `decline`, after a `|`. */
function parseCustomOptions(text: string): string[] {
  const options = [...new Set(text.split(":").map((option) => option.trim()))];
  const bad = options.find((option) => !/^[^,|\p{C}]{1,20}$/u.test(option) || option === "decline");
  if (bad !== undefined)
    throw new Fault(
      "invalid_input",
      `'${bad}' cannot be an option: use 1 to 20 characters without ',' and '|', and not 'decline'`,
    );
  if (options.length >= 2 && options.length <= MAX_CUSTOM_OPTIONS) return options;
  throw new Fault(
    "invalid_input",
    `needs 2 to ${MAX_CUSTOM_OPTIONS} different options, with colons between them`,
  );
}

export const APPROVAL_ACTIONS = {
  wait: numberAction("authentication", "push_wait", [1, MAX_APPROVAL_WAIT_SECONDS], {
    description:
      "Seconds for which a login waits for the phone. Without it, RADIUS waits as long as the client's setting says, and HTTP does not wait.",
  }),
  challengeText: approvalTextAction(
    "push_challenge_text",
    "The message that the login shows while it waits for the phone.",
    "presence_answer",
  ),
  requirePresence: switchAction(
    "authentication",
    "push_require_presence",
    "Number matching: the login shows one option, and the user must choose it on the phone. A push login at a device that cannot prompt is refused.",
  ),
  presenceOptions: choiceAction(
    "authentication",
    "push_presence_options",
    ["ALPHABETIC", "NUMERIC", "CUSTOM"],
    "The options for number matching: A to Z (the default), 00 to 99, or push_presence_custom_options.",
  ),
  presenceCount: numberAction("authentication", "push_presence_num_options", [2, 10], {
    description: "How many options the phone shows; 3 by default.",
  }),
  customOptions: valueAction(
    "authentication",
    "push_presence_custom_options",
    { syntax: "ONE:TWO:…", description: "The options for push_presence_options=CUSTOM." },
    parseCustomOptions,
  ),
  codeToPhone: switchAction(
    "authentication",
    "push_code_to_phone",
    "After the approval the phone shows two digits, which the user types at the login. A push login at a device that cannot prompt is refused.",
  ),
  codeMessage: approvalTextAction(
    "push_code_to_phone_message",
    "The text that the phone shows above the digits of push_code_to_phone.",
  ),
};

export const APPROVAL_SECONDS = defineSetting<number | null>(
  "PushChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for a login that is approved on a phone.",
);
