// Policy actions about what is shown and kept of tokens.
import { actionByRole, splitWords, switchAction, valueAction } from "../../policy/index.js";
import { getTokenType } from "../types.js";

export const DETAIL_ACTIONS = {
  hideInfo: actionByRole((scope) =>
    valueAction(
      scope,
      "hide_tokeninfo",
      { syntax: "KEY KEY…", addsUp: true, description: "Hides these keys in the info of every token." },
      splitWords,
    ),
  ),
  keepDescription: valueAction(
    "token",
    "require_description_on_edit",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description: "The description of a token of these types cannot be emptied.",
    },
    (text) => splitWords(text).map((name) => getTokenType(name).name),
  ),
  hideEndpointErrors: switchAction(
    "token",
    "hide_specific_error_message_for_ttype",
    "An error of a route under `/ttype/` does not say why. The server's log still has the reason.",
  ),
} as const;
