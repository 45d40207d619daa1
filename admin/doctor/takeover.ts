// `passthru_assign` goes by one code, so a user whose own token is missing can get another by chance.
import { reviewPassthruAssign } from "../../engine/login/operations/review-passthru-assign.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

const TOLERATED_CHANCE = 1 / 1000;

export const checkTakeover: DoctorCheck = async (operator) =>
  (await operator.perform(reviewPassthruAssign, {})).flatMap(({ name, hasServer, realms }) => {
    if (!hasServer)
      return warning(
        `passthru_assign in the policy ${name} has no effect, since no passthru or roll-out names a RADIUS server`,
        "add passthru=SERVER to that policy",
      );
    return realms
      .filter(({ chance }) => chance > TOLERATED_CHANCE)
      .map(({ realm, chance }) =>
        warning(
          `under passthru_assign in the policy ${name}, a user of the realm ${realm} whose own token is not imported gets somebody else's at up to 1 login in ${Math.round(1 / chance)}`,
          "import every token first, try fewer codes (as in passthru_assign=pin:6:10), and remove the action once all have moved",
        ),
      );
  });
