import { z } from "zod";
import { parseFields, secretField, textField } from "../../engine/fields.js";
import { ApiFault } from "../errors.js";
import { publicRoute, type Route } from "../route.js";

const credentials = z.object({ username: textField(256).default(""), password: secretField });

export const authRoutes: readonly Route[] = [
  publicRoute({
    method: "POST",
    path: "/auth",
    summary: "Sign in, and get a session token",
    input: credentials,
    async answer({ engine, origin, parameters }) {
      if (!parameters.username) throw new ApiFault(401, 4032, "Authentication failure. Missing Username");
      const { username, password } = parseFields(credentials, parameters);
      const { token, actor } = await engine.sessions.signIn(origin, username, password);
      return { value: { auth: true, token: token.reveal(), role: "admin", username: actor.name, realm: "" } };
    },
  }),
];
