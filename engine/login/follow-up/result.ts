// What a step gets with the answer to its question, and what it makes of it.
import type { Write } from "../../db/index.js";
import type { OpenChallenge, Token } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { type CredentialMatch, type LoginRefusal, refusal } from "../checks/result.js";
import { countFailures } from "../limits/token-counters.js";
import type { ShownCredentials } from "./state.js";
import type { FollowUpQuestion } from "./stored.js";

/** The account, the token and the policies have been checked again. The answer is the request's password. */
export interface FollowUpAnswer {
  readonly attempt: LoginAttempt;
  readonly shown: ShownCredentials;
  readonly row: OpenChallenge;
}

/** Each of them ends the transaction, unless a refusal says otherwise. */
export type StepResult =
  /** `token` is the shown one, if the answer has changed what `saveUseWrite` stores of it. */
  | {
      readonly kind: "done";
      readonly message: string;
      readonly token?: Token;
      readonly enrolled?: CredentialMatch["enrolled"];
      readonly writes?: readonly Write[];
    }
  | ({ readonly kind: "ask" } & FollowUpQuestion)
  | (LoginRefusal & { readonly staysOpen?: boolean });

/** For a wrong answer that was a guess at the token's secret. */
export function refuseGuess({ now, request }: LoginAttempt, token: Token, detail: string): LoginRefusal {
  const { writes, notes } = countFailures([token], now, request.codeOnly);
  return refusal("wrong_answer", [detail, ...notes].join("; "), {
    token,
    writes,
    firstFactor: "right",
    guessedAt: [token],
  });
}
