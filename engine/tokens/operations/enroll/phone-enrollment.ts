// The end of an enrollment that a phone finishes by itself, and how the page that shows the QR code learns of it.
import { z } from "#zod";
import type { OperationCall } from "../../../access/operations/call.js";
import { parseFields, textField } from "../../../base/fields.js";
import { timingSafeEqualText } from "../../../base/secret.js";
import type { SecurityModule } from "../../../crypto/index.js";
import type { Transaction } from "../../../db/index.js";
import type { Services } from "../../../login/index.js";
import { spendLinksForToken } from "../../../selfservice/index.js";
import { AS_FIRST_TOKEN, BY_LINK, FINISH_BY, markVerified } from "../../first-code.js";
import { findRealmsWithToken } from "../../had-token.js";
import { isApprovedOnPhone } from "../../kinds.js";
import { isHalfEnrolled, isUnfinished } from "../../state.js";
import { findTokenBySerial, lockToken, type Token, updateToken } from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { takeOverFromReplaced } from "./replace-token.js";

/** A phone finishes without a session, so nothing could ask it for a token that the user has got in the meantime. */
export async function markFirstPhone(
  { self, services }: OperationCall,
  type: TokenType,
): Promise<Token["info"]> {
  if (!self || !isApprovedOnPhone(type)) return {};
  return (await findRealmsWithToken(services.database, self)).size === 0 ? { [AS_FIRST_TOKEN]: "True" } : {};
}

async function isNoLongerFirst(
  transaction: Transaction,
  { info, owner, ownerName }: Token,
): Promise<boolean> {
  if (!(AS_FIRST_TOKEN in info) || !owner) return false;
  return (await findRealmsWithToken(transaction, { ...owner, login: ownerName ?? "" })).size > 0;
}

/** False if the token has changed since it was `found`, or what allowed it to be begun has ended. */
export async function activatePhoneToken(
  transaction: Transaction,
  found: Token,
  { sealedKey, change }: { sealedKey: string; change: (info: Token["info"]) => Token["info"] },
  now: number,
): Promise<boolean> {
  const held = await lockToken(transaction, found.serial);
  if (held?.sealedKey !== found.sealedKey || held.revoked || !isHalfEnrolled(held)) return false;
  if (now >= Number(held.info[FINISH_BY] ?? Infinity) || (await isNoLongerFirst(transaction, held)))
    return false;
  if (BY_LINK in held.info && !(await spendLinksForToken(transaction, held, now))) return false;
  const activated = { ...held, sealedKey, info: change(markVerified(held.info)) };
  await updateToken(transaction, await takeOverFromReplaced(transaction, activated));
  return true;
}

/** With it, whoever began an enrollment can ask how it stands, also without a session or once their link is spent. */
export async function makeProgressTicket(keys: SecurityModule, serial: string): Promise<string> {
  return (await keys.mac("session", keys.currentKeyId, `enrollment of ${serial}`)).toString("base64url");
}

export const progressInput = z.object({ serial: textField(64), ticket: textField(64) });

export async function readEnrollmentProgress(
  { keys, database }: Services,
  input: unknown,
): Promise<"waiting" | "enrolled" | "gone"> {
  const { serial, ticket } = parseFields(progressInput, input);
  const isRight = timingSafeEqualText(await makeProgressTicket(keys, serial), ticket);
  const token = isRight ? await findTokenBySerial(database, serial) : undefined;
  if (!token || token.revoked) return "gone";
  return isUnfinished(token) ? "waiting" : "enrolled";
}
