import { z } from "zod";
import { randomText } from "../environment.js";
import { Fault } from "../fault.js";
import { secretField, switchField, textField } from "../fields.js";
import { enrollRight, TOKEN_RIGHTS } from "../policy/token-actions.js";
import { sameBytes, Secret, secretText } from "../secret.js";
import { SETTINGS } from "../settings.js";
import { insertToken, lockToken, type NewToken, type Token, updateToken } from "../store/tokens.js";
import { base32Of } from "../tokens/key-text.js";
import { unlocked } from "../tokens/state.js";
import type { Enrollment, TokenType } from "../tokens/type.js";
import { tokenType } from "../tokens/types.js";
import type { User } from "../users/user.js";
import type { Call } from "./call.js";
import { findUser } from "./find-user.js";
import { existing, operation } from "./operation.js";
import { isOwnedBy, managingRealms, refuseRevoked, selectionFields, serialField } from "./token-access.js";
import { changedValidity, validityFields } from "./validity.js";

const ISSUER = "Watchword";

/** Loose, because the token's type reads parameters of its own from it. */
const enrollInput = z.looseObject({
  type: z.string().default("hotp"),
  ...selectionFields,
  prefix: serialField.max(32).optional(),
  pin: secretField.optional(),
  description: textField(200).optional(),
  /** Whether a token that has the serial already is given the new key. */
  replace: switchField.default(true),
  ...validityFields,
});
type EnrollInput = z.output<typeof enrollInput>;

export interface EnrolledToken {
  readonly serial: string;
  readonly type: string;
  readonly user?: User;
  /** The only time that a key leaves the engine. */
  readonly key?: { readonly hex: Secret; readonly base32: Secret; readonly uri: Secret };
}

async function placeOf(
  call: Call,
  type: TokenType,
  input: EnrollInput,
): Promise<{ user?: User; realms: string[] }> {
  if (input.user !== undefined) {
    const user = await findUser(call, enrollRight(type.name), input.user, input);
    return { user, realms: [user.realm] };
  }
  const realm = input.realm?.toLowerCase();
  if (!realm) return { realms: [] };
  call.note({ realm });
  call.require(enrollRight(type.name), [realm]);
  return { realms: [existing(call.configuration.definitions.realm, "realm", realm).name] };
}

function newToken({ configuration: { settings }, now }: Call, type: TokenType, serial: string): NewToken {
  return {
    serial,
    type: type.name,
    description: "",
    sealedKey: "",
    pinHash: "",
    otpLength: 0,
    countWindow: settings.get(SETTINGS.countWindow),
    syncWindow: settings.get(SETTINGS.syncWindow),
    maxFailures: settings.get(SETTINGS.maxFailures),
    active: true,
    revoked: false,
    validFrom: null,
    validUntil: null,
    owner: null,
    realms: [],
    counter: 0,
    failures: 0,
    lockedAt: null,
    attempts: 0,
    successes: 0,
    lastUsed: null,
    info: { tokenkind: "software", creation_date: new Date(now).toISOString() },
  };
}

function refuseReplacing(
  call: Call,
  old: Token,
  type: TokenType,
  input: EnrollInput,
  user: User | undefined,
): void {
  call.require(enrollRight(type.name), managingRealms(old));
  if (!input.replace) throw new Fault("already_exists", `a token ${old.serial} exists already`);
  refuseRevoked(old);
  if (old.type !== type.name)
    throw new Fault("already_exists", `the token ${old.serial} is of the type ${old.type}`);
  if (user && old.owner && !isOwnedBy(old, user)) {
    throw new Fault("already_assigned", `the token ${old.serial} belongs to another user`);
  }
  if (!user && old.owner && input.realm && !old.realms.includes(input.realm.toLowerCase())) {
    throw new Fault(
      "already_assigned",
      `the token ${old.serial} belongs to a user of the realm ${old.owner.realm}`,
    );
  }
}

/** With the same key the counter stays, or every code used so far would work again. */
async function rekeyed(call: Call, old: Token, { key }: Enrollment): Promise<Token> {
  const oldKey = key && (await call.services.tokenSecrets.keyOf(old));
  const isSameKey = key && oldKey && sameBytes(key.reveal(), oldKey.reveal());
  const { tokenkind = "", creation_date = "" } = old.info;
  return { ...unlocked(old), counter: isSameKey ? old.counter : 0, info: { tokenkind, creation_date } };
}

function generateSerial({ services, configuration }: Call, prefix: string): string {
  return (
    prefix +
    randomText(services.random, "0123456789ABCDEF", configuration.settings.get(SETTINGS.serialLength))
  );
}

export const enrollToken = operation(enrollInput, async (call, input): Promise<EnrolledToken> => {
  const { tokenSecrets, random } = call.services;
  const type = tokenType(input.type);
  const serial = input.serial ?? generateSerial(call, input.prefix ?? type.serialPrefix);
  call.note({ serial, tokenType: type.name });
  call.realmsWith(enrollRight(type.name));
  const { user, realms } = await placeOf(call, type, input);
  const enrollment = type.enroll(input, { settings: call.configuration.settings, random });
  const sealedKey = enrollment.key ? await tokenSecrets.sealKey(serial, enrollment.key) : "";
  const pinHash = await tokenSecrets.hashPin(serial, input.pin ?? secretText(""));

  const enrolled = <Base extends NewToken>(base: Base, keepsPin: boolean): Base => ({
    ...base,
    ...changedValidity(base, input),
    description: input.description ?? base.description,
    sealedKey,
    pinHash: keepsPin ? base.pinHash : pinHash,
    otpLength: enrollment.otpLength,
    info: { ...base.info, ...enrollment.info },
    ...(base.owner ? {} : { owner: user ?? null, realms: realms.length > 0 ? realms : base.realms }),
  });

  const token = await call.commit(async (transaction) => {
    const old = input.serial === undefined ? undefined : await lockToken(transaction, serial);
    if (old) refuseReplacing(call, old, type, input, user);
    else call.require(enrollRight(type.name), realms);
    if (input.pin?.reveal())
      call.require(TOKEN_RIGHTS.enrollPin.admin, old?.owner ? [old.owner.realm] : realms);
    if (old) {
      const replaced = enrolled(await rekeyed(call, old, enrollment), input.pin === undefined);
      await updateToken(transaction, replaced);
      return replaced;
    }
    const added = await insertToken(transaction, enrolled(newToken(call, type, serial), false));
    if (!added) throw new Fault("already_exists", `a token ${serial} exists already`, { hint: "try again" });
    return added;
  });

  const { key } = enrollment;
  if (!key || !type.codes?.keyUri) return { serial, type: type.name, user };
  const uri = type.codes.keyUri(token, key, {
    issuer: ISSUER,
    label: user ? `${user.login} (${serial})` : serial,
  });
  const hex = new Secret(key.reveal().toString("hex"));
  return { serial, type: type.name, user, key: { hex, base32: base32Of(key), uri } };
});
