import { Type } from "../../radius/wire/numbers.js";
import type { Packet } from "../../radius/wire/packet.js";

const [SPACE, AT_SIGN, BACKSLASH] = Buffer.from(" @\\");
const LOWER_CASE_BIT = 0x20;
const FNV_PRIME = 0x01000193;
const FNV_OFFSET = 0x811c9dc5;

/**
 * Which of `count` workers gets the request, from 0. `alice`, `Alice@example.com` and `EXAMPLE\alice` get the same.
 * Another name of the same account may get another worker, which is safe, because the user's lock is shared.
 */
export function chooseWorker({ attributes }: Packet, count: number): number {
  let hash = FNV_OFFSET;
  for (const byte of attributes.find(({ type }) => type === Type.UserName)?.value ?? []) {
    if (byte === AT_SIGN) break;
    if (byte === BACKSLASH) hash = FNV_OFFSET;
    else if (byte !== SPACE && byte !== 0) hash = Math.imul(hash ^ (byte | LOWER_CASE_BIT), FNV_PRIME);
  }
  return ((hash ^ (hash >>> 16)) >>> 0) % count;
}
