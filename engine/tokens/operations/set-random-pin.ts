import { operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { integerField } from "../../base/fields.js";
import type { Secret } from "../../base/secret.js";
import { RANDOM_PIN_LENGTH, RANDOM_PIN_LENGTHS } from "../actions/pin-rules.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { getTokenType } from "../types.js";
import { saveTokenChanges } from "./change-token.js";
import { loadEnrollmentRules, preparePinChange, refuseWeakPin } from "./enroll/enrollment-rules.js";
import { generateCallersPin } from "./enroll/random-pin.js";
import { oneToken, requireRightInTokenRealms, selectToken, toRightTarget } from "./token-access.js";

/** Gives the new PIN. `length` is for the shell, where no policy applies. */
export const setRandomPin = operation(
  { event: "token_setpin", right: TOKEN_RIGHTS.setRandomPin },
  oneToken.extend({ length: integerField(...RANDOM_PIN_LENGTHS).optional() }),
  async (call, input): Promise<Secret> => {
    const token = await selectToken(call, call.right, input.serial);
    requireRightInTokenRealms(call, call.right, token);
    const [type, target] = [getTokenType(token.type), toRightTarget(token)];
    // There is no default length, so a policy such as `*, !setpin` lets nobody set a PIN this way by accident.
    const length = call.isLocal ? input.length : call.value(RANDOM_PIN_LENGTH, target);
    if (length === undefined)
      throw new Fault("bad_configuration", "A random PIN needs a policy with the action otp_pin_set_random.");
    const pin = generateCallersPin(call, type, token, length);
    refuseWeakPin(call, type, token, pin);
    const rules = await loadEnrollmentRules(call, token);
    await saveTokenChanges(call, [token], await preparePinChange(call, rules, token.serial, pin));
    return pin;
  },
);
