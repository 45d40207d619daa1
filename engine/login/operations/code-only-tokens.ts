// For `doctor`: tokens that log in with no first factor, so that whoever holds the phone is in.
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { secretText } from "../../base/secret.js";
import { PolicyRules } from "../../policy/index.js";
import {
  getTokenType,
  isPasswordless,
  readTokensAfter,
  type Token,
  TOKEN_RIGHTS,
  type TokenOwner,
} from "../../tokens/index.js";
import { matchContextForUser } from "../../users/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../actions.js";
import { isPhone } from "../approval/terms.js";
import { hasOneTimeCodes } from "../checks/otp-check.js";

const PAGE_SIZE = 500;
const MAX_FOUND = 100;
/** Each of these takes a slow hash or a question to a user store. */
const MAX_SLOW_CHECKS = 200;

export interface CodeOnlyToken {
  readonly serial: string;
  /** It takes a tap in place of a code, and so anyone can make it ring. */
  readonly isPhone: boolean;
  /** The policy that says `otppin=none`. Absent if the token has an empty PIN instead. */
  readonly policy?: string;
}

/** The policies of a request that names no client. One that waives the PIN at chosen clients only is meant so. */
async function loadOwnerRules(call: OperationCall, token: Token, owner: TokenOwner): Promise<PolicyRules> {
  const { configuration, now } = call;
  const stored = { ...owner, login: token.ownerName ?? "", attributes: {} };
  const user = needsAccount(call) ? await configuration.realms.findOwner(owner) : undefined;
  const context = await matchContextForUser(user ?? stored, configuration, { action: "doctor" }, now);
  return new PolicyRules(configuration.policies, context).assuming(false);
}

const needsAccount = ({ configuration: { policies } }: OperationCall): boolean =>
  policies.checksAllResolvers || policies.readsGroups || policies.conditionalActions.length > 0;

async function checkToken(call: OperationCall, token: Token, owner: TokenOwner): Promise<CodeOnlyToken[]> {
  const { otppin } = AUTHENTICATION_ACTIONS;
  const [policy] = (await loadOwnerRules(call, token, owner)).applying(otppin);
  const mode = policy?.values.get(otppin);
  if (mode === USERSTORE) return [];
  const found = { serial: token.serial, isPhone: isPhone(token) };
  if (mode === "none") return [{ ...found, policy: policy?.name }];
  return (await call.services.tokenSecrets.verifyPin(token, secretText(""))) ? [found] : [];
}

/** Of the tokens that are slow to check, only the oldest are. */
export const findCodeOnlyTokens = operation(
  { right: TOKEN_RIGHTS.list },
  noInput,
  async (call): Promise<CodeOnlyToken[]> => {
    call.authorize();
    const { background } = call.services.database;
    const { resolver: resolvers } = call.configuration.definitions;
    const found: CodeOnlyToken[] = [];
    let slowChecks = 0;
    let page: Token[] = [];
    do {
      page = await readTokensAfter(
        background,
        { assigned: true, active: true },
        page.at(-1)?.id ?? 0,
        PAGE_SIZE,
      );
      for (const token of page) {
        const { owner } = token;
        if (!owner || !resolvers.has(owner.resolver) || !(hasOneTimeCodes(token) || isPhone(token))) continue;
        // Without a PIN here, a passkey must ask for its own.
        if (isPasswordless(getTokenType(token.type))) continue;
        const isSlow = needsAccount(call) || !token.pinHash.startsWith("hmac-sha256:");
        if (isSlow && ++slowChecks > MAX_SLOW_CHECKS) continue;
        if (found.push(...(await checkToken(call, token, owner))) >= MAX_FOUND) return found;
      }
    } while (page.length === PAGE_SIZE);
    return found;
  },
);
