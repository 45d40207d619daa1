import { z } from "#zod";
import { consumeRateLimit } from "../../access/index.js";
import type { AnonymousCall } from "../../access/operations/anonymous-call.js";
import { anonymousOperation } from "../../access/operations/anonymous-operation.js";
import { DAY, HOUR } from "../../base/duration.js";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { textField } from "../../base/fields.js";
import { MatchBudget } from "../../base/pattern.js";
import { Secret } from "../../base/secret.js";
import {
  chooseLanguage,
  fillBodyTemplate,
  getConfiguredServer,
  getLinkBase,
  MAIL_SERVER,
  mailboxField,
  phoneField,
} from "../../delivery/index.js";
import { getTexts, matchLanguage, type Texts } from "../../languages/index.js";
import { caseInsensitiveName, matchContextForName, PolicyRules } from "../../policy/index.js";
import {
  deleteToken,
  insertToken,
  newRegistrationCode,
  registrationTokenType,
  type Token,
  UNCONFIRMED,
  withOwner,
} from "../../tokens/index.js";
import { newToken } from "../../tokens/operations/enroll/new-token.js";
import { accountToUser, type User } from "../../users/index.js";
import { realmsWithResolver, refuseAdminResolver, releaseUserId } from "../../users/operations/accounts.js";
import { REGISTER_ACTIONS } from "../actions.js";
import { newPasswordField } from "./recover.js";

const CODE_DAYS = 7;
const PER_ADDRESS = { event: "registrations", count: 10, spanMs: HOUR };
const PER_MAILBOX = { event: "registrations", count: 3, spanMs: HOUR };

const personalName = textField(100).refine((name) => /^[^\p{Cc}]+$/u.test(name), "holds a control character");

const registerInput = z.object({
  // No `@` or `\`, which name a realm, and no letters that look like others.
  username: z
    .string()
    .regex(/^[A-Za-z0-9][\w.-]{0,63}$/, "may have up to 64 letters, digits, '_', '.' and '-'"),
  givenname: personalName,
  surname: personalName,
  email: mailboxField,
  password: newPasswordField,
  mobile: phoneField.optional(),
  phone: phoneField.optional(),
});
type Applicant = z.output<typeof registerInput>;

interface RegistrationPlan {
  readonly realm: string;
  readonly resolver: string;
  readonly via: string;
  readonly body: string;
  /** Of the pages. Empty if it is not known. */
  readonly url: string;
  readonly texts: Texts["sent"];
}

const registrationRules = ({
  configuration: { policies, realms },
  origin,
  now,
}: AnonymousCall): PolicyRules =>
  new PolicyRules(policies, matchContextForName("", realms.names, origin, now));

export const isRegistrationOpen = (call: AnonymousCall): boolean =>
  registrationRules(call).assuming(false).all(REGISTER_ACTIONS.resolver).length > 0;

export const hidesRegistrationErrors = (call: AnonymousCall): boolean =>
  registrationRules(call).assuming(true).has(REGISTER_ACTIONS.hideReason);

function planRegistration(call: AnonymousCall, { email }: Applicant): RegistrationPlan {
  const { realms, settings } = call.configuration;
  const rules = registrationRules(call);
  const resolver = rules.one(REGISTER_ACTIONS.resolver)?.value;
  if (resolver === undefined) throw new Fault("forbidden", "Registration is not open.");
  const budget = new MatchBudget();
  const patterns = rules.all(REGISTER_ACTIONS.requiredEmail);
  if (patterns.length > 0 && !patterns.some((pattern) => pattern.coversAll(email, budget))) {
    throw new Fault("forbidden", "This mail address may not register.");
  }
  const realm = rules.one(REGISTER_ACTIONS.realm)?.value ?? realms.defaultName;
  if (!realmsWithResolver(call, resolver).includes(realm)) {
    throw new Fault("bad_configuration", `the resolver ${resolver} is not in the realm ${realm}`);
  }
  refuseAdminResolver(call, resolver);
  const via = rules.one(REGISTER_ACTIONS.smtpServer)?.value ?? getConfiguredServer(MAIL_SERVER, settings);
  const inRealm = rules.with({ realms: [caseInsensitiveName(realm)] });
  const { sent: texts } = getTexts(
    matchLanguage(call.origin.pageLanguage) ?? chooseLanguage(undefined, inRealm, settings),
  );
  const url = getLinkBase(call.services, settings);
  const usual = [
    texts.registration("{user}", "{regkey}", CODE_DAYS),
    ...(url ? [texts.signInAt("{url}")] : []),
  ];
  const body = rules.one(REGISTER_ACTIONS.body)?.value ?? usual.join("\n\n");
  return { realm, resolver, via, body, url, texts };
}

/** Its PIN is the password, so that the first login is the same under every `otppin` but none. */
async function createRegistrationToken(
  call: AnonymousCall,
  user: User,
  password: Secret,
  code: Secret,
): Promise<Token> {
  const { services, configuration, now } = call;
  const serial = registrationTokenType.serialPrefix + randomText(services.random, "0123456789ABCDEF", 12);
  const blank = withOwner(newToken(configuration.settings, registrationTokenType, serial, now), user, now);
  const token = {
    ...blank,
    realms: realmsWithResolver(call, user.resolver),
    sealedKey: await services.tokenSecrets.encryptKey(serial, new Secret(Buffer.from(code.reveal()))),
    pinHash: await services.tokenSecrets.hashPin(serial, password, "argon2id"),
    otpLength: code.reveal().length,
    validUntil: now + CODE_DAYS * DAY,
    info: { ...blank.info, [UNCONFIRMED]: "True" },
  };
  const stored = await services.database.transaction((transaction) => insertToken(transaction, token));
  if (!stored) throw new Fault("already_exists", `a token ${serial} exists already`);
  call.note({ serial, tokenType: registrationTokenType.name });
  return stored;
}

async function createAccount(
  call: AnonymousCall,
  { realm, resolver, via, body, url, texts }: RegistrationPlan,
  applicant: Applicant,
): Promise<void> {
  const { database, random, templatesFolder } = call.services;
  const { username, password, ...attributes } = applicant;
  const code = newRegistrationCode(random);
  const text = fillBodyTemplate(
    body,
    { regkey: code.reveal(), user: username, realm, url },
    templatesFolder,
    "regkey",
  );
  // The chosen password comes only after the token, so that no crash leaves an account that needs no code.
  const interimPassword = new Secret(`${randomText(random, READABLE_ALPHABET, 32)}aA2-`);
  const account = await call.editAccounts(resolver, (editor) =>
    editor.create(username, { attributes, password: interimPassword }),
  );
  let token: Token | undefined;
  try {
    const user = accountToUser(account, realm, resolver);
    call.noteUser(user);
    const released = await database.transaction((transaction) => releaseUserId(call, transaction, user));
    if (released.length > 0) call.note({ info: `disabled ${released.join()} of a former user with this id` });
    token = await createRegistrationToken(call, user, password, code);
    await call.editAccounts(resolver, (editor) => editor.update(account, { attributes: {}, password }));
    await call.mail(via, { to: [applicant.email], subject: new Secret(texts.registrationSubject), ...text });
  } catch (error) {
    await call.editAccounts(resolver, (editor) => editor.remove(account));
    const stale = token;
    if (stale) await database.transaction((transaction) => deleteToken(transaction, stale));
    await call.clearUserCache();
    throw error;
  }
}

/** In any realm of the resolver, since a second user of that name could take over the first one's logins. */
async function isTaken(call: AnonymousCall, resolver: string, login: string): Promise<boolean> {
  for (const realm of realmsWithResolver(call, resolver)) {
    for (const spelling of new Set([login, login.toLowerCase()])) {
      if (await call.configuration.realms.find({ login: spelling, realm })) return true;
      if (await call.configuration.realms.findDisplaced(spelling, realm)) return true;
    }
  }
  return false;
}

async function completeRegistration(
  call: AnonymousCall,
  plan: RegistrationPlan,
  applicant: Applicant,
): Promise<void> {
  const { username, email } = applicant;
  const mailbox = `mailbox:${email.toLowerCase()}`;
  if (!(await consumeRateLimit(call.services.database, mailbox, PER_MAILBOX, call.now)))
    throw new Fault("throttled", "this mail address has had too many registrations");
  if (!(await isTaken(call, plan.resolver, username))) return createAccount(call, plan, applicant);
  const body = new Secret(plan.texts.nameIsTaken(username));
  await call.mail(plan.via, { to: [email], subject: new Secret(plan.texts.registrationSubject), body });
  throw new Fault("already_exists", `the user '${username}' exists already`);
}

export const registerUser = anonymousOperation(
  { event: "register", limitPerAddress: PER_ADDRESS },
  registerInput,
  (call, applicant) => {
    call.note({ login: applicant.username, detail: `for ${applicant.email}` });
    const plan = planRegistration(call, applicant);
    call.note({ realm: plan.realm, resolver: plan.resolver });
    call.defer(() => completeRegistration(call, plan, applicant));
  },
);
