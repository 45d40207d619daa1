import { z } from "#zod";
import { ANYONE, ANYWHERE, type Target } from "../access/rights.js";
import { textField } from "../fields.js";
import type { Attempt } from "../login/attempt.js";
import { identify } from "../login/identify.js";
import type { Verdict } from "../login/verdict.js";
import { TOKEN_RIGHTS } from "../policy/token-actions.js";
import { secretText } from "../secret.js";
import { tokenType } from "../tokens/types.js";
import { operation } from "./operation.js";
import { selectionFields, selectToken } from "./token-access.js";

export const triggerFields = z.object({ ...selectionFields, type: textField(64).optional() });

const triggerInput = triggerFields
  .extend({
    fields: z.record(z.string(), z.string().optional()).optional(),
    webOrigin: z.string().optional(),
  })
  .refine(({ user, serial }) => (user ?? serial) !== undefined, "You need to specify a serial or a user.");

const targetOf = ({ subject, realm, login }: Attempt): Target =>
  subject.kind === "user" ? subject.user : { realm, resolver: ANYONE, login };

/** Opens a challenge as a login would, but without the PIN. */
export const triggerChallenge = operation(
  "validate_triggerchallenge",
  triggerInput,
  async (call, { type, ...who }): Promise<Verdict> => {
    const right = TOKEN_RIGHTS.triggerChallenge;
    call.require(right, ANYWHERE);
    const request = { ...who, origin: call.origin, password: secretText("") };
    if (who.user !== undefined) {
      // `setrealm` and `mangle` will apply to the answer too, so the right is needed over whom they lead to.
      const attempt = await identify(call.services, request);
      call.note({ login: attempt.login, realm: attempt.realm });
      call.require(right, targetOf(attempt));
    }
    if (who.serial !== undefined) await selectToken(call, right, who.serial);
    return call.trigger(request, type === undefined ? undefined : tokenType(type).name);
  },
);
