import { z } from "#zod";
import { textField } from "../../fields.js";
import { sshkey } from "../../tokens/sshkey.js";
import type { Application } from "../application.js";

export const ssh: Application = {
  name: "ssh",
  tokenType: sshkey.name,
  options: z.strictObject({
    user: textField(256).default("root").describe("The account on the machine that the key opens"),
  }),
  presets: { user: "root" },
  distinctBy: "user",
  make: ({ key }) => ({ item: { sshkey: key.reveal().toString() } }),
};
