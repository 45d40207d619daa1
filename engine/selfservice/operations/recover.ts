import { z } from "#zod";
import { consumeRateLimit } from "../../access/index.js";
import type { AnonymousCall } from "../../access/operations/anonymous-call.js";
import { anonymousOperation } from "../../access/operations/anonymous-operation.js";
import { HOUR } from "../../base/duration.js";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { secretField, textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import {
  findUserLanguage,
  getLinkBase,
  mailboxField,
  PUBLIC_URL_KEY,
  RECOVERY_SERVER,
} from "../../delivery/index.js";
import { getTexts, matchLanguage } from "../../languages/index.js";
import { refuseMailboxWithCodes } from "../../tokens/operations/code-addresses.js";
import { updateRegistrationPin } from "../../tokens/operations/registration-pin.js";
import { personKey, type User } from "../../users/index.js";
import {
  requireInEachRealm,
  accountNoticeQueries,
  revokeAccessQueries,
} from "../../users/operations/accounts.js";
import { PASSWORD_RESET } from "../actions.js";
import { findResetGrant, spendResetCode, storeResetCode } from "../store/reset-codes.js";

const CODE_LENGTH = 24;
const MIN_PASSWORD_LENGTH = 8;
const REQUESTS_PER_ADDRESS = { event: "reset requests", count: 30, spanMs: HOUR };
const RESETS_PER_ADDRESS = { event: "resets", count: 30, spanMs: HOUR };
const CHECKS_PER_ADDRESS = { event: "reset link checks", count: 60, spanMs: HOUR };
const MAILS_PER_ACCOUNT = { event: "reset mails", count: 3, spanMs: HOUR };

export const newPasswordField = secretField.refine(
  (password) => password.reveal().length >= MIN_PASSWORD_LENGTH,
  `must have ${MIN_PASSWORD_LENGTH} characters at least`,
);

const userNameInput = z.object({ user: textField(256), realm: textField(64).optional() });
const recoverInput = userNameInput.extend({ email: mailboxField });
const resetInput = userNameInput.extend({ recoverycode: secretField, password: newPasswordField });

export const isRecoveryOpen = ({ services, configuration: { settings } }: AnonymousCall): boolean =>
  settings.get(RECOVERY_SERVER) !== "" && getLinkBase(services, settings) !== "";

function refuseIfClosed(call: AnonymousCall): void {
  if (isRecoveryOpen(call)) return;
  const needed = `the setting ${RECOVERY_SERVER.key}, and ${PUBLIC_URL_KEY} in watchword.toml`;
  throw new Fault("forbidden", `Password reset is not set up: it needs ${needed}.`);
}

/** The user and their own spelling of the address, if they have it and may reset their password. */
async function findRecoverableUser(
  call: AnonymousCall,
  given: z.output<typeof userNameInput>,
  email: string,
): Promise<[User, string]> {
  const { configuration } = call;
  const user = await configuration.realms.find(configuration.realms.parseName(given.user, given));
  if (!user) throw new Fault("user_not_found", "there is no such user");
  call.noteUser(user);
  const address = [user.attributes.email ?? []]
    .flat()
    .find((own) => own.toLowerCase() === email.toLowerCase());
  if (address === undefined) throw new Fault("forbidden", "that is not the user's mail address");
  if ((user.status ?? "active") !== "active") throw new Fault("forbidden", "the account is not active");
  await requireInEachRealm(call, PASSWORD_RESET, user);
  await refuseMailboxWithCodes(call, user);
  // This throws if the resolver cannot be edited, in which case a link could not work.
  await call.editAccounts(user.resolver, () => Promise.resolve());
  return [user, address];
}

/** The link is never built from the request, whose Host header is the sender's to choose. */
function buildResetLink(
  { services, configuration }: AnonymousCall,
  { login, realm }: User,
  code: Secret,
): string {
  const base = getLinkBase(services, configuration.settings);
  return `${base}/#/reset/${encodeURIComponent(login)}@${realm}/${code.reveal()}`;
}

async function mailResetLink(call: AnonymousCall, given: z.output<typeof recoverInput>): Promise<void> {
  const { services, configuration, now } = call;
  const [user, mailedTo] = await findRecoverableUser(call, given, given.email);
  const person = personKey(user);
  if (!(await consumeRateLimit(services.database, person, MAILS_PER_ACCOUNT, now))) {
    throw new Fault("throttled", "the account has had too many reset mails");
  }
  const { sent } = getTexts(
    matchLanguage(call.origin.pageLanguage) ?? (await findUserLanguage(configuration, user, now)),
  );
  const code = new Secret(randomText(services.random, READABLE_ALPHABET, CODE_LENGTH));
  await storeResetCode(services.database, code, { person, mailedTo, created: now, expires: now + HOUR });
  const mail = {
    to: [mailedTo],
    subject: new Secret(sent.resetSubject),
    body: new Secret(sent.reset(user.login, buildResetLink(call, user, code))),
  };
  try {
    await call.mail(configuration.settings.get(RECOVERY_SERVER), mail);
  } catch (error) {
    await spendResetCode(services.database, code);
    throw error;
  }
}

export const requestPasswordReset = anonymousOperation(
  { event: "recover", limitPerAddress: REQUESTS_PER_ADDRESS },
  recoverInput,
  (call, given) => {
    call.note({ login: given.user, realm: given.realm });
    refuseIfClosed(call);
    call.defer(() => mailResetLink(call, given));
  },
);

/** So that a page can say that a link is dead before it asks for a password. It takes no name, and spends nothing. */
export const checkResetCode = anonymousOperation(
  { limitPerAddress: CHECKS_PER_ADDRESS },
  resetInput.pick({ recoverycode: true }),
  async (call, { recoverycode }): Promise<boolean> => {
    refuseIfClosed(call);
    const isValid = (await findResetGrant(call.services.database, recoverycode, call.now)) !== undefined;
    if (!isValid) call.refuse({ reason: "wrong_code", detail: "the code is wrong, spent or expired" });
    return isValid;
  },
);

/** No user store is asked before the code is found, so the time taken tells nothing about the name. */
export const resetPassword = anonymousOperation(
  { event: "recover_reset", limitPerAddress: RESETS_PER_ADDRESS },
  resetInput,
  async (call, { recoverycode: code, password, ...given }): Promise<boolean> => {
    const { database } = call.services;
    const refuse = (reason: string, detail: string): false => {
      call.refuse({ reason, detail });
      return false;
    };
    call.note({ login: given.user, realm: given.realm });
    refuseIfClosed(call);
    const grant = await findResetGrant(database, code, call.now);
    if (!grant) return refuse("wrong_code", "the code is wrong, spent or expired");
    let user: User;
    try {
      [user] = await findRecoverableUser(call, given, grant.mailedTo);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return refuse(error.code, error.message);
    }
    if (personKey(user) !== grant.person) return refuse("forbidden", "the code is another user's");
    if (!(await spendResetCode(database, code))) return refuse("wrong_code", "the code has just been spent");
    try {
      await call.editAccounts(user.resolver, (editor) => editor.update(user, { attributes: {}, password }));
    } catch (error) {
      // A directory that finds the password too weak must leave the user another try.
      await storeResetCode(database, code, grant);
      throw error;
    }
    const by = { role: "link", address: call.origin.address } as const;
    await call.clearUserCache([
      ...revokeAccessQueries(call, user),
      ...accountNoticeQueries(call, user, { attributes: {}, password }, by),
    ]);
    await updateRegistrationPin(call.services, user, password);
    return true;
  },
);
