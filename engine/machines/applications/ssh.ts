import { z } from "#zod";
import { textField } from "../../base/fields.js";
import { groupNameField, sshkeyTokenType } from "../../tokens/index.js";
import type { MachineApplication } from "../application.js";

export const sshApplication: MachineApplication = {
  name: "ssh",
  tokenTypes: [sshkeyTokenType.name],
  options: z.strictObject({
    user: textField(256).default("root").describe("The account on the machine that the key opens"),
    service_id: groupNameField
      .optional()
      .describe("The key is given only to machines that ask for this service"),
  }),
  takesAnyMachine: true,
  needsService: true,
  presets: { user: "root" },
  distinctBy: ["user", "service_id"],
  buildItem: ({ key }) => ({ item: { sshkey: key.reveal().toString() } }),
};
