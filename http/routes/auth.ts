import { z } from "zod";
import { parseFields, secretField, textField } from "../../engine/fields.js";
import { challengeDetail } from "../challenge-detail.js";
import { challengeFieldsOf } from "../challenge-fields.js";
import { ApiFault } from "../errors.js";
import { withoutBlanks } from "../parameters.js";
import { publicRoute, type Route } from "../route.js";

const credentials = z.object({
  username: textField(256),
  password: secretField,
  realm: textField(64).optional(),
  transaction_id: textField(64).optional(),
});

export const authRoutes: readonly Route[] = [
  publicRoute({
    method: "POST",
    path: "/auth",
    summary: "Sign in, and get a session token",
    input: credentials,
    async answer({ engine, origin, parameters, headers }) {
      if (!parameters.username) throw new ApiFault(401, 4032, "Authentication failure. Missing Username");
      const { transaction_id, ...given } = parseFields(credentials, withoutBlanks(parameters, "password"));
      const outcome = await engine.sessions.signIn(origin, {
        ...given,
        transactionId: transaction_id,
        ...challengeFieldsOf(parameters, headers),
      });
      if (outcome.kind === "challenge") return { value: false, detail: challengeDetail(outcome) };
      const { token, role, username, realm, profile } = outcome;
      return { value: { auth: true, token: token.reveal(), role, username, realm, ...profile } };
    },
  }),
];
