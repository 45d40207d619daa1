// How a new token comes by its key under the policies, and how the key is handed over.
import type { OperationCall } from "../../../access/operations/call.js";
import { Fault } from "../../../base/fault.js";
import { Secret } from "../../../base/secret.js";
import { getPhoneUrl } from "../../../delivery/index.js";
import type { Transaction } from "../../../db/index.js";
import type { PolicyAction, PolicyRules } from "../../../policy/index.js";
import { ENROLLMENT_ACTIONS, twoStepActions } from "../../actions/enrollment.js";
import { buildAppLabels } from "../../actions/label.js";
import { typeActions } from "../../actions/rights.js";
import type { Enrollment, EnrollmentOutput, FinishedEnrollment, TokenWithKey } from "../../enrollment.js";
import { withKeyComplete } from "../../first-code.js";
import { encodeBase32Key } from "../../key-text.js";
import { otpAlgorithm } from "../../kinds.js";
import { isUnfinished, withoutKeys } from "../../state.js";
import { findTokensByOwner, type Token } from "../../store/tokens.js";
import type { TokenType } from "../../type.js";
import { getTokenType } from "../../types.js";
import { saveTokenChanges } from "../change-token.js";
import { type FoundToken, type TokenPlacement, toRightTarget } from "../token-access.js";
import { takeOverFromReplaced } from "./replace-token.js";
import { beginTwoStep, finishTwoStep, twoStepParameters } from "./two-step.js";

interface EnrollmentPlan {
  readonly type: TokenType;
  readonly placement: TokenPlacement;
  readonly rules: PolicyRules;
  readonly serial: string;
  readonly old?: Token;
}

export function makeEnrollment(
  call: OperationCall,
  { type, placement, rules, serial, old }: EnrollmentPlan,
  input: { readonly genkey?: boolean; readonly "2stepinit": boolean },
): Enrollment {
  const { random } = call.services;
  const target = toRightTarget(placement);
  const { fixed, twoStep, serverKey } = typeActions(type);
  const parameters: Record<string, unknown> = { ...input };
  for (const [name, action] of Object.entries(fixed))
    parameters[name] = call.value(action, target) ?? parameters[name];

  const mode = twoStep && (call.isLocal ? "allow" : call.value(twoStep, target));
  const sizes = mode === "force" || (mode && input["2stepinit"]) ? twoStepActions(type) : undefined;
  const mustGenerate = sizes !== undefined || (serverKey && call.value(serverKey, target));
  if (mustGenerate && !input.genkey && parameters.otpkey !== undefined) {
    throw new Fault("forbidden", `The server must make the key of this ${type.name} token.`);
  }
  const enrollment = type.enroll(mustGenerate ? { ...parameters, genkey: true } : parameters, {
    settings: call.configuration.settings,
    definitions: call.configuration.definitions,
    now: call.now,
    serial,
    rules,
    random,
    callerValue: (action) => call.value(action, target),
    callerValues: (action) => call.granted(action, target),
    owner: placement.user,
    phoneUrl: getPhoneUrl(call.services, call.configuration.settings),
    selfService: call.self && { oldInfo: old?.info ?? {} },
  });
  if (!sizes) return enrollment;
  const size = (action: PolicyAction<number>): number | undefined => rules.one(action)?.value;
  const { clientBytes, serverBytes, rounds } = sizes;
  return beginTwoStep(
    enrollment,
    { clientBytes: size(clientBytes), serverBytes: size(serverBytes), rounds: size(rounds) },
    random,
  );
}

export async function loadOtherTokens(
  { database, tokenSecrets }: Pick<OperationCall["services"], "database" | "tokenSecrets">,
  { type, serial, owner }: Pick<Token, "type" | "serial" | "owner">,
): Promise<TokenWithKey[]> {
  const others = (owner ? await findTokensByOwner(database, owner) : []).filter(
    (token) => token.type === type && token.serial !== serial && !token.revoked && !isUnfinished(token),
  );
  return Promise.all(others.map(async (token) => ({ token, key: await tokenSecrets.decryptKey(token) })));
}

/** Takes the part of the phone or the security key. The key that results is shown to nobody. */
export async function finishEnrollment(
  call: OperationCall,
  token: Token,
  rules: PolicyRules,
  parameters: unknown,
  alongside?: (transaction: Transaction) => Promise<void>,
): Promise<EnrollmentOutput> {
  const { tokenSecrets, database } = call.services;
  const { settings } = call.configuration;
  const [type, first] = [getTokenType(token.type), await tokenSecrets.decryptKey(token)];
  const finish = type.kind === "challenge" ? type.finish : undefined;
  const finished: Partial<FinishedEnrollment> & Pick<FinishedEnrollment, "key" | "info"> = finish
    ? await finish(parameters, { token, key: first, rules, settings, database, now: call.now })
    : await finishTwoStep(token, first, parameters);
  const { key, detail, ...changes } = finished;
  const info = finish ? { ...withoutKeys(token.info, "rollout_state"), ...changes.info } : changes.info;
  const sealedKey = await tokenSecrets.encryptKey(token.serial, key);
  call.note({ detail: "the second step" });
  await saveTokenChanges(call, [token], async (held, transaction) => {
    await alongside?.(transaction);
    if (held.version === token.version + 1)
      return takeOverFromReplaced(transaction, {
        ...held,
        ...changes,
        sealedKey,
        info: withKeyComplete(info),
      });
    throw new Fault("in_use", `the token ${token.serial} has just been changed`, { hint: "try again" });
  });
  return { detail };
}

export interface ProvisionedKey {
  readonly hex: Secret;
  readonly base32: Secret;
  readonly uri: Secret;
  /** For the phone, if this is only the server's part of the key. */
  readonly twoStep?: Readonly<Record<string, number>>;
}

/** What the policies ask of the app. As with its labels, policies that disagree must not keep the key from its owner. */
function readAppOptions(rules: PolicyRules, type: string): Record<string, string | undefined> {
  const lock = ENROLLMENT_ACTIONS.appLock[type];
  return {
    image: rules.all(ENROLLMENT_ACTIONS.image)[0],
    pin: lock && rules.has(lock.forcePin) ? "True" : undefined,
    app_force_unlock: lock && rules.all(lock.forceUnlock)[0],
  };
}

/** Undefined for a type whose key goes into no app. */
export function buildProvisionedKey(
  token: FoundToken,
  key: Secret<Buffer>,
  rules: PolicyRules,
): ProvisionedKey | undefined {
  const uri = otpAlgorithm(getTokenType(token.type))?.keyUri?.(
    token,
    key,
    buildAppLabels(rules, token.serial, token.user),
  );
  if (!uri) return undefined;
  const twoStep = twoStepParameters(token);
  const query = Object.entries({ ...twoStep, ...readAppOptions(rules, token.type) }).map(([name, value]) =>
    value === undefined ? "" : `&${name}=${encodeURIComponent(value)}`,
  );
  return {
    hex: new Secret(key.reveal().toString("hex")),
    base32: encodeBase32Key(key),
    uri: new Secret(uri.reveal() + query.join("")),
    twoStep: Object.keys(twoStep).length > 0 ? twoStep : undefined,
  };
}
