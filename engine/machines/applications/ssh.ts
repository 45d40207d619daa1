import { z } from "#zod";
import { textField } from "../../base/fields.js";
import { sshkeyTokenType } from "../../tokens/index.js";
import type { MachineApplication } from "../application.js";

export const sshApplication: MachineApplication = {
  name: "ssh",
  tokenTypes: [sshkeyTokenType.name],
  options: z.strictObject({
    user: textField(256).default("root").describe("The account on the machine that the key opens"),
  }),
  presets: { user: "root" },
  distinctBy: "user",
  buildItem: ({ key }) => ({ item: { sshkey: key.reveal().toString() } }),
};
