import { z } from "zod";
import { secretField, textField } from "../../fields.js";
import { scanTokens } from "../../store/token-search.js";
import { isHalfEnrolled } from "../../tokens/state.js";
import { operation } from "../operation.js";

const MIN_PASSWORD_LENGTH = 12;

const exportInput = z.object({
  serial: textField(64).optional(),
  type: textField(64).optional(),
  realm: textField(64).optional(),
  password: secretField.refine(
    (password) => password.reveal().length >= MIN_PASSWORD_LENGTH,
    `needs at least ${MIN_PASSWORD_LENGTH} characters`,
  ),
  write: z.custom<(text: string) => Promise<void>>((given) => typeof given === "function"),
});

/** The one way in which stored keys leave the engine, and so only at the server's shell. */
export const exportSeeds = operation(exportInput, async (call, { password, write, ...filter }) => {
  call.requireLocal();
  const { database, tokenSecrets, random } = call.services;
  const { EXPORTED_TYPES, PskcWriter } = await import("../../seeds/pskc/write.js");
  const writer = await PskcWriter.open(password, random);
  const { total, items } = await scanTokens(database, {
    ...filter,
    type: filter.type?.toLowerCase(),
    realm: filter.realm?.toLowerCase(),
  });
  call.note({
    serial: filter.serial,
    realm: filter.realm,
    tokenType: filter.type,
    detail: `the keys of up to ${total} tokens`,
  });
  // On record before the first key leaves.
  await call.commit(() => Promise.resolve());

  let exported = 0;
  await write(writer.head());
  for await (const token of items) {
    if (!EXPORTED_TYPES.includes(token.type) || token.revoked || isHalfEnrolled(token)) continue;
    await write(writer.keyPackage(token, await tokenSecrets.keyOf(token)));
    exported++;
  }
  await write(writer.foot());
  return { exported, leftOut: total - exported };
});
