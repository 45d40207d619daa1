// The steps of an enrollment that wants a first code.
import type { OperationCall } from "../../../access/operations/call.js";
import { Fault } from "../../../base/fault.js";
import type { Secret } from "../../../base/secret.js";
import type { Transaction } from "../../../db/index.js";
import type { PolicyRules } from "../../../policy/index.js";
import { ENROLLMENT_ACTIONS } from "../../actions/enrollment.js";
import type { AnswerCheck } from "../../challenges.js";
import { checkCode } from "../../codes.js";
import { DRAFT, isDraft, isUsersDraft, markVerified, REPLACES, WANTS_CODE } from "../../first-code.js";
import {
  challengeProtocol,
  isApprovedOnPhone,
  isAppType,
  isEnrolledInBrowser,
  isVerifiable,
  otpAlgorithm,
} from "../../kinds.js";
import { AWAITING_CODE, isHalfEnrolled } from "../../state.js";
import { deleteToken, findTokensByOwner, lockToken, type Token, updateToken } from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { getTokenType } from "../../types.js";
import { type FoundToken, isTokenHidden, lockUnchangedToken, refuseRevoked } from "../token-access.js";
import { checkFirstAnswer } from "./first-challenge.js";
import { takeOverFromReplaced } from "./replace-token.js";

export const hasSecondStep = (type: TokenType): boolean => isEnrolledInBrowser(type) || isAppType(type);

/** Whether a new token shows that it works before it counts, by a second step or by its phone. */
export const isConfirmable = (type: TokenType): boolean => hasSecondStep(type) || isApprovedOnPhone(type);

export const needsFirstCode = (rules: PolicyRules, { name }: TokenType): boolean =>
  rules.all(ENROLLMENT_ACTIONS.verify).flat().includes(name);

/** The enrollment's info, and what makes the token wait for a first code if the caller or a policy asks for that. */
export function initialTokenInfo(
  call: OperationCall,
  { type, rules, old, info }: { type: TokenType; rules: PolicyRules; old?: Token; info: Token["info"] },
  isCodeAsked: boolean,
): Token["info"] {
  if (isCodeAsked && !isVerifiable(type)) {
    throw new Fault("invalid_input", `verify_first: a ${type.name} token cannot wait for a first code`);
  }
  const wantsCode = isCodeAsked || needsFirstCode(rules, type);
  const waitsForUser = call.self !== undefined && isConfirmable(type) && isHalfEnrolled({ info });
  if (!wantsCode && !waitsForUser) return info;
  const begunBy = old ? isDraft(old) && old.info[DRAFT] : call.self ? "user" : "admin";
  return {
    ...(wantsCode && { rollout_state: AWAITING_CODE, [WANTS_CODE]: "True" }),
    ...(begunBy && { [DRAFT]: begunBy }),
    ...info,
  };
}

/** Users who start again leave nothing behind that counts against their quota. */
export async function dropOwnDrafts(call: OperationCall, transaction: Transaction): Promise<void> {
  const isOwnDraft = (token: Token): boolean => isUsersDraft(token) && !isTokenHidden(call, token);
  const drafts = call.self ? (await findTokensByOwner(transaction, call.self)).filter(isOwnDraft) : [];
  for (const { serial } of drafts) {
    const held = await lockToken(transaction, serial);
    if (held && isOwnDraft(held)) await deleteToken(transaction, held);
  }
}

async function checkFirstCode(
  call: OperationCall,
  token: FoundToken,
  code: Secret,
): Promise<AnswerCheck | undefined> {
  const type = getTokenType(token.type);
  const [challenges, codes] = [challengeProtocol(type), otpAlgorithm(type)];
  if (challenges) return checkFirstAnswer(call, challenges, token, code);
  const key = await call.services.tokenSecrets.decryptKey(token);
  const context = { token, key, now: call.now, settings: call.configuration.settings };
  return codes && checkCode(call.services.database, codes, code.reveal(), context);
}

/** Activates the token, and spends the code. `alongside` is stored together with that, and can refuse it. */
export async function verifyFirstCode(
  call: OperationCall,
  token: FoundToken,
  code: Secret,
  alongside?: (transaction: Transaction) => Promise<void>,
): Promise<void> {
  refuseRevoked(token);
  if (token.info.rollout_state !== AWAITING_CODE) {
    throw new Fault("invalid_input", `the token ${token.serial} is not waiting for a first code`);
  }
  const check = await checkFirstCode(call, token, code);
  if (check?.kind !== "right") throw new Fault("invalid_input", "Verification of the new token failed.");
  call.note({
    info: "the first code is right",
    ...(REPLACES in token.info && { detail: `in the place of ${token.info[REPLACES]}` }),
  });
  await call.commit(async (transaction) => {
    await alongside?.(transaction);
    const held = await lockUnchangedToken(transaction, token);
    if (held.version !== token.version + 1)
      throw new Fault("in_use", `the token ${token.serial} has just been changed`, { hint: "try again" });
    const verified = { ...held, counter: check.progress.counter, info: markVerified(check.progress.info) };
    await updateToken(transaction, await takeOverFromReplaced(transaction, verified));
  });
}
