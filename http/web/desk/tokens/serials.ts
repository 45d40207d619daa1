import { api } from "../../frame/api.js";
import { may, session } from "../../frame/session.js";
import { asText, type Value } from "../../widgets/schema.js";
import type { Token, Tokens } from "./record.js";

const MAX_SIMILAR = 100;

/** Undefined if there is none, or the admin may not see it. */
export async function loadToken(serial: string, more = {}): Promise<Token | undefined> {
  const { tokens } = await api.get<Tokens>("/token/", { serial, ...more });
  // The list would take a `*` for a wildcard.
  return tokens.find((token) => token.serial === serial);
}

/** The serial as it is stored, for one that was pasted with spaces or typed in another letter case. */
export async function findTypedSerial(value: Value | undefined): Promise<string> {
  const typed = asText(value).replace(/\s/g, "");
  if (!session.value || !may(session.value, "tokenlist")) return typed;
  // With a wildcard the list ignores case. Should it fail, the request that follows says what is wrong.
  const found = await api
    .get<Tokens>("/token/", { serial: `${typed}*`, pagesize: MAX_SIMILAR })
    .catch(() => undefined);
  const [only, other] =
    found?.tokens.filter(({ serial }) => serial.toLowerCase() === typed.toLowerCase()) ?? [];
  return only && !other ? only.serial : typed;
}
