import type { Piece } from "../../policy/linked-text.js";
import { Rules } from "../../policy/rules.js";
import { situationOfName } from "../../policy/situation.js";
import { WEBUI } from "../../policy/webui-actions.js";
import type { Visit } from "./visit.js";

/** What a sign-in page shows. */
export interface Welcome {
  readonly realms: readonly string[];
  readonly baseline: readonly Piece[];
  readonly menu: readonly Piece[];
}

/** Nobody is known yet, so only the client's address and the time select among the policies. */
export function welcomeOf({ configuration: { policies, realms }, origin, now }: Visit): Welcome {
  const rules = new Rules(policies, situationOfName("", realms.names, origin, now));
  return {
    realms: rules.all(WEBUI.realmChoices)[0] ?? [],
    baseline: rules.all(WEBUI.baseline)[0] ?? [],
    menu: rules.all(WEBUI.menu)[0] ?? [],
  };
}
