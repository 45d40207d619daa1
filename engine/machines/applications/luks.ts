import { createHmac } from "node:crypto";
import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { integerField, textField } from "../../base/fields.js";
import { totpTokenType } from "../../tokens/index.js";
import type { MachineApplication } from "../application.js";

const CHALLENGE_BYTES = 32;
/** A YubiKey takes 64 bytes at most. The answer to 8 bytes would give away a code that logs in. */
const CHALLENGE = /^(?:[\da-f]{2}){16,64}$/i;

/** For a YubiKey in the mode HMAC-SHA1, whose key is kept as a TOTP token's. */
export const luksApplication: MachineApplication = {
  name: "luks",
  tokenTypes: [totpTokenType.name],
  options: z.strictObject({
    slot: integerField(0, 31).describe("The LUKS key slot"),
    partition: textField(256).describe("The encrypted device, such as /dev/sda3"),
  }),
  distinctBy: ["partition"],
  buildItem({ key, random, challenge = random(CHALLENGE_BYTES).toString("hex") }) {
    if (!CHALLENGE.test(challenge))
      throw new Fault("invalid_input", "challenge: must be 16 to 64 bytes in hex");
    const response = createHmac("sha1", key.reveal()).update(challenge, "hex").digest("hex");
    return { item: { challenge, response } };
  },
};
