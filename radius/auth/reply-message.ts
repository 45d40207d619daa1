import type { Charset } from "../clients/devices/charset.js";
import { Type } from "../wire/numbers.js";
import { type Attribute, MAX_VALUE_BYTES } from "../wire/packet.js";

/** One Reply-Message, because pam_radius shows only one. A longer text is cut between characters, and gets `ifCut`. */
export function replyMessage(text: string, charset: Charset | undefined, ifCut = ""): Attribute {
  const encode = (part: string): Buffer => (charset ? charset.encode(part) : Buffer.from(part));
  let value = encode(text);
  if (value.length > MAX_VALUE_BYTES) {
    const kept = Array.from(text).slice(0, MAX_VALUE_BYTES);
    while ((value = encode(kept.join("") + ifCut)).length > MAX_VALUE_BYTES && kept.length > 0) kept.pop();
  }
  return { type: Type.ReplyMessage, value: value.subarray(0, MAX_VALUE_BYTES) };
}
