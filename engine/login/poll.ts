import type { Origin } from "../origin.js";
import { secretText } from "../secret.js";
import type { OpenChallenge } from "../store/challenges.js";
import { statement } from "../store/sql.js";
import { tokenBySerial } from "../store/tokens.js";
import { tokenType } from "../tokens/types.js";
import type { LoginServices } from "./attempt.js";
import { TRANSACTION_ID_DIGITS } from "./challenge.js";
import { identify } from "./identify.js";
import { Trial } from "./trial.js";

const PARTS = "select * from challenge where transaction_id = ? and expires > ?";

/**
 * Whether a token whose answer comes another way, such as from a phone, has given it. This spends nothing
 * and admits nobody: the application then logs in with the transaction and an empty password.
 */
export async function isAnswered(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
): Promise<boolean> {
  if (transactionId.length !== TRANSACTION_ID_DIGITS || /\D/.test(transactionId)) return false;
  const { database, now } = services;
  for (const part of await database.all(statement<OpenChallenge>(PARTS, transactionId, now()))) {
    const token = await tokenBySerial(database, part.serial);
    if (!token || tokenType(token.type).challenges?.clientMode !== "poll") continue;
    const attempt = await identify(services, {
      origin,
      serial: token.serial,
      password: secretText(""),
      transactionId,
    });
    if ((await new Trial(attempt, token, "", part).check()) === "right") return true;
  }
  return false;
}
