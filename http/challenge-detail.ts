import type { Challenge } from "../engine/login/verdict.js";
import type { Answer } from "./route.js";

export function challengeDetail({ transactionId, prompt, tokens }: Challenge): Answer["detail"] {
  // Plugins insist on a serial and a type, which a relayed challenge does not have.
  const parts = (tokens.length > 0 ? tokens : [{ serial: "", type: "radius" }]).map(({ serial, type }) => ({
    transaction_id: transactionId,
    message: prompt,
    client_mode: "interactive",
    serial,
    type,
  }));
  return {
    ...parts.at(-1),
    messages: parts.map(() => prompt),
    transaction_ids: parts.map(() => transactionId),
    multi_challenge: parts,
    preferred_client_mode: "interactive",
  };
}
