import { z } from "zod";
import { parseFields, secretField, textField } from "../../engine/fields.js";
import { ApiFault } from "../errors.js";
import type { Answer, PublicRequest, Route } from "../route.js";

const credentials = z.object({ username: textField(256).default(""), password: secretField });

export const authRoutes: readonly Route[] = [
  {
    access: "public",
    methods: ["POST"],
    paths: ["/auth"],
    async answer({ engine, origin, parameters }: PublicRequest): Promise<Answer> {
      if (!parameters.username) throw new ApiFault(401, 4032, "Authentication failure. Missing Username");
      const { username, password } = parseFields(credentials, parameters);
      const { token, actor } = await engine.sessions.signIn(origin, username, password);
      return { value: { auth: true, token: token.reveal(), role: "admin", username: actor.name, realm: "" } };
    },
  },
];
