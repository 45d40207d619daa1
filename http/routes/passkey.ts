import { z } from "#zod";
import { choiceField, parseFields, textField } from "../../engine/base/fields.js";
import { withoutBlanks } from "../server/parameters.js";
import { publicRoute, type Route } from "../server/route.js";

const input = z.object({ type: choiceField(["passkey"]), realm: textField(64).optional() });

export const passkeyRoutes: readonly Route[] = [
  publicRoute({
    method: ["GET", "POST"],
    path: "/validate/initialize",
    summary: "Get a challenge for a login with a passkey, without a user's name",
    input,
    async answer({ engine, origin, parameters }) {
      const { realm } = parseFields(input, withoutBlanks(parameters));
      const { transactionId, challenge, partyId, prompt } = await engine.passkeys.open(origin, realm);
      const shared = { transaction_id: transactionId, message: prompt };
      const passkey = { ...shared, challenge, rpId: partyId, user_verification: "required" };
      return { value: false, authentication: "CHALLENGE", detail: { ...shared, passkey } };
    },
  }),
];
