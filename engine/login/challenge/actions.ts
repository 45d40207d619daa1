// The policy actions that shape a login's challenges.
import { choiceField, parseFields, textField } from "../../base/fields.js";
import { type PolicyAction, splitWords, switchAction, valueAction } from "../../policy/index.js";
import { CLIENT_MODES } from "../../tokens/index.js";

const MAX_TEXT_LENGTH = 500;

export const challengeTextAction = (name: string, description: string): PolicyAction<string> =>
  valueAction("authentication", name, { syntax: "TEXT", description }, (text) =>
    parseFields(textField(MAX_TEXT_LENGTH), text),
  );

export const CHALLENGE_ACTIONS = {
  text: challengeTextAction(
    "challenge_text",
    "The prompt for a token's code, and for a push. It may hold tags such as {serial}.",
  ),
  header: challengeTextAction(
    "challenge_text_header",
    "A text before the prompts of a challenge. If it ends in `<ul>` or `<ol>`, the prompts become an HTML list.",
  ),
  footer: challengeTextAction(
    "challenge_text_footer",
    "A text after the prompts of a challenge, if there is a challenge_text_header.",
  ),
  preferredModes: valueAction(
    "authentication",
    "preferred_client_mode",
    {
      syntax: "MODE MODE…",
      description: `The order in which an application should offer the ways to answer; by default ${CLIENT_MODES.join(" ")}.`,
    },
    (text) => splitWords(text).map((word) => parseFields(choiceField(CLIENT_MODES), word)),
  ),
  modePerUser: switchAction(
    "authentication",
    "client_mode_per_user",
    "An application should first offer the type of token that the user last used there.",
  ),
  force: switchAction(
    "authentication",
    "force_challenge_response",
    "The user must type only the PIN, and is then asked for the code. PIN and code in one field count as a wrong PIN.",
  ),
  countAsFailure: switchAction(
    "authentication",
    "increase_failcounter_on_challenge",
    "Each challenge raises the fail counters of its tokens. A correct answer resets them.",
  ),
  changePin: switchAction(
    "authentication",
    "change_pin_via_validate",
    "If a PIN is due to be changed, the login asks for a new one. At a client that cannot prompt, the login is refused until the PIN is changed.",
  ),
  resync: switchAction(
    "authentication",
    "resync_via_multichallenge",
    "With the setting AutoResync, a user whose token is out of sync is asked for the next code.",
  ),
} as const;
