// The policy actions that shape a login's challenges.
import { switchAction } from "../../policy/index.js";

export const CHALLENGE_ACTIONS = {
  changePin: switchAction(
    "authentication",
    "change_pin_via_validate",
    "A login whose PIN is due asks for a new one. A client that cannot prompt is refused until the PIN is changed.",
  ),
  resync: switchAction(
    "authentication",
    "resync_via_multichallenge",
    "With the setting AutoResync, a code of a token that has drifted brings a prompt for the next code.",
  ),
} as const;
