// The shape of the configuration file. Its reference is docs/apply.md.
import { z } from "#zod";
import { FIELD_HINTS } from "../../../engine/base/fields.js";
import type { SectionFormat } from "../../../engine/config/operations/file/section.js";
import { SECTIONS } from "../../../engine/config/operations/file/sections.js";
import { SYSTEM_SETTINGS } from "../../../engine/config/operations/file/settings.js";
import { ALL_SETTINGS } from "../../../engine/config/operations/settings.js";
import { replyRulesSchema } from "../../../radius/reply/schema.js";
import { CLIENTS } from "./clients.js";
import { REPLY_RULES_KEY } from "./reply-rules.js";
import { SCHEDULE } from "./schedule.js";

export const FORMAT_VERSION = 1;

/** The sections with named entries. Reply rules are a list. */
export const NAMED_SECTIONS: readonly SectionFormat[] = [...SECTIONS, CLIENTS, SCHEDULE];

/** Names the settings, for editors. Token types have further keys. */
const settingsSchema = z
  .object(
    Object.fromEntries(
      ALL_SETTINGS.map(({ key, description }) => [
        key,
        SYSTEM_SETTINGS.schema.optional().describe(description),
      ]),
    ),
  )
  .catchall(SYSTEM_SETTINGS.schema);

export const fileSchema = z.strictObject({
  version: z.literal(FORMAT_VERSION, `must be the number ${FORMAT_VERSION}, without quotes`),
  ...Object.fromEntries(
    NAMED_SECTIONS.map(({ key, schema }) => [key, z.record(z.string(), schema).optional()]),
  ),
  [SYSTEM_SETTINGS.key]: settingsSchema.optional(),
  [REPLY_RULES_KEY]: replyRulesSchema.optional(),
});

export const buildJsonSchema = (): object =>
  z.toJSONSchema(fileSchema.meta({ title: "Watchword configuration" }), {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      const { choices, minimum, maximum } = FIELD_HINTS.get(zodSchema) ?? {};
      // As examples, since they may be written in any letter case.
      Object.assign(jsonSchema, choices && { examples: choices }, maximum && { minimum, maximum });
    },
  });
