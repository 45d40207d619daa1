import { Fault } from "../fault.js";
import type { Secret } from "../secret.js";
import type { Services } from "../services.js";
import { statement } from "../store/sql.js";
import { readToken } from "./signed-token.js";

/** Why `key` does not count as an API key, or undefined if it does. */
export async function apiKeyProblem(
  { keys, database, now }: Services,
  key: Secret,
): Promise<string | undefined> {
  try {
    const { role, nonce, keyId } = await readToken(keys, key, now());
    if (role !== "validate") return "the request carried an admin's token, not an API key";
    const rows = await database.all(
      statement("select 1 from api_key where id = ? and key_id = ?", nonce, keyId),
    );
    return rows.length === 0 ? "the API key was revoked" : undefined;
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return error.code === "expired_session" ? "the API key has expired" : "the API key is not valid";
  }
}
