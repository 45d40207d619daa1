// A token's description, limits, validity and info.
import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { Fault, withLocation } from "../../base/fault.js";
import { integerField, parseFields, textField } from "../../base/fields.js";
import { countWindowField, maxFailuresField, syncWindowField } from "../../config/index.js";
import { DETAIL_ACTIONS } from "../actions/details.js";
import { TOKEN_RIGHTS } from "../actions/rights.js";
import { UNFINISHED_INFO_KEYS } from "../first-code.js";
import { isTokenLocked, SHARED_INFO_KEYS, USE_LIMITS, withoutKeys } from "../state.js";
import type { Token } from "../store/tokens.js";
import { getTokenType } from "../types.js";
import { changeTokens } from "./change-token.js";
import { loadEnrollmentRules } from "./enroll/enrollment-rules.js";
import { TWO_STEP_INFO_KEYS } from "./enroll/two-step.js";
import { oneToken, selectTokens, type TokenSelection, tokenSelectionFields } from "./token-access.js";
import { applyValidityChanges, validityFields } from "./validity.js";

const MAX_INFO_KEYS = 100;

export const descriptionField = textField(200);

/** 0 is no limit. */
const useLimitField = integerField(0, 1_000_000_000).optional();

const tokenChanges = z.object({
  ...tokenSelectionFields,
  description: descriptionField.optional(),
  count_window: countWindowField.optional(),
  sync_window: syncWindowField.optional(),
  max_failcount: maxFailuresField.optional(),
  count_auth_max: useLimitField,
  count_auth_success_max: useLimitField,
  hashlib: textField(16).optional(),
  ...validityFields,
});

/** The values that the token's type allows for one of its own keys, or undefined for any other key. */
function findInfoField({ type }: Token, key: string): z.ZodType<string | number> | undefined {
  const { infoKeys } = getTokenType(type);
  const field = Object.hasOwn(infoKeys, key) ? infoKeys[key] : undefined;
  if (field === null || [...SHARED_INFO_KEYS, ...TWO_STEP_INFO_KEYS, ...UNFINISHED_INFO_KEYS].includes(key)) {
    throw new Fault("invalid_input", `${key} is kept by Watchword, and cannot be changed as info`);
  }
  return field;
}

export function withTokenInfo(token: Token, key: string, value: string): Token {
  const field = findInfoField(token, key);
  const info = {
    ...token.info,
    [key]: field ? String(withLocation(key, () => parseFields(field, value))) : value,
  };
  if (Object.keys(info).length > MAX_INFO_KEYS) {
    throw new Fault("invalid_input", `a token may have ${MAX_INFO_KEYS} info keys at most`);
  }
  return { ...token, info };
}

function withUseLimits({ info }: Token, given: z.output<typeof tokenChanges>): Token["info"] {
  const changed = USE_LIMITS.filter((key) => given[key] !== undefined);
  const limits = changed.filter((key) => given[key] !== 0).map((key) => [key, String(given[key])] as const);
  return { ...withoutKeys(info, ...changed), ...Object.fromEntries(limits) };
}

async function refuseMissingDescription(
  call: OperationCall,
  { description, ...selection }: TokenSelection & { description?: string },
): Promise<void> {
  if (description?.trim() !== "") return;
  for (const token of await selectTokens(call, call.right, selection)) {
    const rules = await loadEnrollmentRules(call, token);
    if (rules.all(DETAIL_ACTIONS.keepDescription).flat().includes(token.type))
      throw new Fault("forbidden", `A policy requires a description for a ${token.type} token.`);
  }
}

/** Gives the number of values that were set. */
export const setToken = operation(
  { event: "token_set", right: TOKEN_RIGHTS.set },
  tokenChanges,
  async (call, given) => {
    const names = Object.entries<unknown>(given).flatMap(([name, value]) =>
      value === undefined || name in tokenSelectionFields ? [] : [name],
    );
    if (names.length === 0) throw new Fault("invalid_input", "nothing to change was given");
    call.note({ detail: `set ${names.join(", ")}` });
    await refuseMissingDescription(call, given);
    const { selected } = await changeTokens(call, call.right, given, (token) => {
      if (given.hashlib !== undefined && !findInfoField(token, "hashlib")) {
        throw new Fault("invalid_input", `a ${token.type} token has no hashlib`);
      }
      const changed = {
        ...token,
        ...applyValidityChanges(token, given),
        description: given.description ?? token.description,
        countWindow: given.count_window ?? token.countWindow,
        syncWindow: given.sync_window ?? token.syncWindow,
        maxFailures: given.max_failcount ?? token.maxFailures,
        info: withUseLimits(
          given.hashlib === undefined ? token : withTokenInfo(token, "hashlib", given.hashlib),
          given,
        ),
      };
      return { ...changed, lockedAt: isTokenLocked(changed) ? (token.lockedAt ?? call.now) : null };
    });
    return selected * names.length;
  },
);

export const describeToken = operation(
  { event: "token_set", right: TOKEN_RIGHTS.describe },
  oneToken.extend({ description: descriptionField }),
  async (call, { serial, description }) => {
    await refuseMissingDescription(call, { serial, description });
    await changeTokens(call, call.right, { serial }, (token) => ({ ...token, description }));
  },
);

export const infoKeyField = z
  .string()
  .regex(/^[A-Za-z0-9][\w.:-]{0,63}$/, "may have up to 64 letters, digits and the signs _ . : -");

const oneKey = oneToken.extend({ key: infoKeyField });

export const setTokenInfo = operation(
  { event: "token_info", right: TOKEN_RIGHTS.setInfo },
  oneKey.extend({ value: textField(2000) }),
  async (call, { serial, key, value }) => {
    call.note({ detail: `set the info ${key}` });
    await changeTokens(call, call.right, { serial }, (token) => withTokenInfo(token, key, value));
  },
);

/** Says whether the token had the key. */
export const deleteTokenInfo = operation(
  { event: "token_info", right: TOKEN_RIGHTS.setInfo },
  oneKey,
  async (call, { serial, key }) => {
    call.note({ detail: `delete the info ${key}` });
    const { changed } = await changeTokens(call, call.right, { serial }, (token) => {
      if (findInfoField(token, key))
        throw new Fault("invalid_input", `a ${token.type} token needs its ${key}`);
      return { ...token, info: withoutKeys(token.info, key) };
    });
    return changed === 1;
  },
);
