// The sections for token groups and service ids. Which tokens are in a group is no configuration.
import { z } from "#zod";
import { type NameOperations, serviceIds, tokenGroups } from "../../../tokens/operations/token-groups.js";
import { withoutEmpty } from "./entry.js";
import { performWith, readEach, saveEach, type Section } from "./section.js";

const toSection = (kind: "token_group" | "service_id", { title, save, remove }: NameOperations): Section => ({
  key: `${kind}s`,
  title,
  schema: z.strictObject({ description: z.string().optional() }),
  read: readEach(kind, ({ description }) => withoutEmpty({ description })),
  save: saveEach((batch, name, entry) => performWith(batch, save, { ...entry, name })),
  remove: (batch, name) => batch.perform(remove, { name }),
});

export const TOKEN_GROUPS = toSection("token_group", tokenGroups);
export const SERVICE_IDS = toSection("service_id", serviceIds);
