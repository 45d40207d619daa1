// What a login or a refill brings for offline use. Only here is the PIN known, so only these hashes include it.
import { z } from "#zod";
import type { EventSink } from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import { Fault } from "../base/fault.js";
import { secretField, textField } from "../base/fields.js";
import type { Origin } from "../base/origin.js";
import { type Secret, timingSafeEqualText } from "../base/secret.js";
import { SETTINGS, type Settings } from "../config/index.js";
import type { Transaction } from "../db/index.js";
import {
  type AcceptVerdict,
  type AuthProof,
  checkAccountStatus,
  checkApiKey,
  checkLoginPin,
  checkTokenAuthorized,
  getPinMode,
  identifyLogin,
  loadCandidateTokens,
  type LoginAttempt,
  type LoginRefusal,
  type LoginServices,
  refusal,
  refuseUnusable,
  type Services,
  splitPassword,
} from "../login/index.js";
import {
  afterFailure,
  afterSuccess,
  counterRange,
  findTokenBySerial,
  findUnusableReason,
  hotpCodeAt,
  type Token,
} from "../tokens/index.js";
import { userFacts } from "../users/index.js";
import type { AuthItemResult, Grant } from "./application.js";
import {
  buildOfflineBatch,
  findOfflineCodeRange,
  isOfflineKey,
  offlineApplication,
  type OfflineCodeRange,
  type PasswordBuilder,
} from "./applications/offline.js";
import { findAttachmentProblem, saveUnchanged, spendAuthItem, type UsableAttachment } from "./items.js";
import { grantKey, holdsKey } from "./offline-keys.js";
import { findMachines, type MachineContext } from "./resolvers.js";
import {
  ANY_MACHINE,
  type Attachment,
  findAttachments,
  insertAttachment,
  servesAnyMachine,
} from "./store.js";

/** Builds passwords like the typed one, with another code for `code`. Undefined if the typed one does not hold `code`. */
function inferPasswordBuilder(
  password: Secret,
  code: string,
  settings: Settings,
): PasswordBuilder | undefined {
  const typed = password.reveal();
  if (settings.get(SETTINGS.prependPin))
    return typed.endsWith(code) ? (next) => typed.slice(0, -code.length) + next : undefined;
  return typed.startsWith(code) ? (next) => next + typed.slice(code.length) : undefined;
}

async function loadOfflineAttachments(
  { database }: Services,
  serial: string,
): Promise<{ token?: Token; attachments: Attachment[] }> {
  const token = await findTokenBySerial(database, serial);
  const filter = { token_id: token?.id, application: offlineApplication.name };
  return { token, attachments: token ? await findAttachments(database, filter) : [] };
}

function commit(
  { audit }: Services,
  entry: AuditEntry,
  work: (transaction: Transaction) => Promise<void> = () => Promise.resolve(),
): Promise<void> {
  return audit.commit(async (transaction) => {
    await work(transaction);
    return { result: undefined, entries: [entry] };
  });
}

function grantCodes(attached: UsableAttachment, made: AuthItemResult): Grant {
  const { attachment } = attached;
  const machine = servesAnyMachine(attachment) ? "any machine" : `the machine ${attachment.machine_id}`;
  return {
    item: made.item,
    info: `${Object.keys(made.item.response as object).length} offline codes for ${machine}`,
    write: (transaction) => spendAuthItem(transaction, attached, made),
  };
}

/** The one for the machine that has the client's address, or else the one for any machine. */
async function selectAttachment(
  context: MachineContext,
  attachments: readonly Attachment[],
  { address }: Origin,
): Promise<Attachment | undefined> {
  const mayBeNamed = address && !attachments.every(servesAnyMachine);
  const [machine, other] = mayBeNamed ? await findMachines(context, { address }) : [];
  const own = attachments.find((it) => it.resolver === machine?.resolver && it.machine_id === machine.id);
  if (own && other) throw new Error(`more than one machine has the address ${String(address)}`);
  return own ?? attachments.find(servesAnyMachine);
}

async function grantFirstCodes(
  { services, configuration }: MachineContext,
  attached: UsableAttachment,
  proof: AuthProof,
  typed: Secret,
): Promise<Grant | undefined> {
  const { token, attachment } = attached;
  const isCodeAlone = proof !== "token";
  if (isCodeAlone && !servesAnyMachine(attachment)) return undefined;
  const context = {
    ...attached,
    key: await services.tokenSecrets.decryptKey(token),
    random: services.random,
  };
  const buildPassword = inferPasswordBuilder(
    typed,
    hotpCodeAt(token.counter - 1, context),
    configuration.settings,
  );
  if (!buildPassword) throw new Error("the password, as it was typed, does not hold the token's last code");
  return grantCodes(attached, await buildOfflineBatch(token.counter, buildPassword, context, isCodeAlone));
}

export async function attachForOffline(services: Services, origin: Origin, serial: string): Promise<void> {
  const token = await findTokenBySerial(services.database, serial);
  if (!token) throw new Error("the token is gone");
  const { name: application, presets: options = {} } = offlineApplication;
  const about = { serial, tokenType: token.type, login: token.ownerName, realm: token.owner?.realm };
  const entry = {
    ...about,
    time: services.now(),
    origin,
    success: true,
    info: "attached for offline logins",
  };
  await commit(services, entry, async (transaction) => {
    await insertAttachment(transaction, token, { ...ANY_MACHINE, application, options });
  });
}

/** For the token that was just used, if it is attached to the client's machine or to any. */
export async function issueOfflineItem(
  context: MachineContext,
  origin: Origin,
  { token: used, user, realm, proof }: AcceptVerdict,
  typed: Secret,
): Promise<AuthItemResult["item"] | undefined> {
  const { services } = context;
  const { token, attachments } = await loadOfflineAttachments(services, used?.serial ?? "");
  const attachment = await selectAttachment(context, attachments, origin);
  if (!token || !attachment || findAttachmentProblem(attachment, token, services.now())) return undefined;
  const grant = isOfflineKey(token)
    ? await grantKey(services, { token, attachment }, origin)
    : await grantFirstCodes(context, { token, attachment }, proof, typed);
  if (!grant) return undefined;
  const about = { serial: token.serial, tokenType: token.type, ...(user && userFacts(user)), realm };
  await commit(
    services,
    { ...about, time: services.now(), origin, success: true, info: grant.info },
    grant.write,
  );
  return { ...attachment.options, ...grant.item, user: user?.login, username: user?.login };
}

export const refillFields = z.object({
  serial: textField(64),
  refilltoken: secretField,
  pass: secretField.prefault(""),
});

type RefillRequest = z.output<typeof refillFields> & { readonly origin: Origin; readonly apiKey?: Secret };

/** `keepsCodes`: only the password is at fault, so the client need not delete what it holds. */
type Outcome =
  Grant | { readonly refused: LoginRefusal; readonly write?: Grant["write"]; readonly keepsCodes?: boolean };

/** What a refill token stands for. A key has no range of codes. */
interface Held {
  readonly attachment: Attachment;
  readonly range?: OfflineCodeRange;
}

/** The checks of a login, except that nobody shows a key, and that a code is sought among those that the machine holds. */
async function decideRefill(
  attempt: LoginAttempt,
  { attachment, range }: Held,
  typed: Secret,
): Promise<Outcome> {
  const { services, request, subject, now } = attempt;
  if (subject.kind === "unresolvable") return { refused: refusal(subject.reason, subject.detail) };
  const { all } = await loadCandidateTokens(attempt);
  const token = all.find(({ id }) => id === attachment.token_id);
  if (!token || findUnusableReason(token, now)) return { refused: refuseUnusable(all, now) };
  const refusedBy =
    (await checkApiKey(attempt)) ?? checkAccountStatus(attempt) ?? checkTokenAuthorized(attempt, token);
  if (refusedBy) return { refused: refusedBy };
  if (range) return refillCodes(attempt, { token, attachment }, range, typed);
  const isServed = findAttachmentProblem(attachment, token, now) === undefined;
  const grant = isServed ? await grantKey(services, { token, attachment }, request.origin) : undefined;
  if (!grant)
    return { refused: refusal("not_authorized", "the token has changed hands since it was attached") };
  return { ...grant, item: { ...grant.item, response: {} } };
}

async function refillCodes(
  attempt: LoginAttempt,
  { token, attachment }: UsableAttachment,
  range: OfflineCodeRange,
  typed: Secret,
): Promise<Outcome> {
  const { services, configuration, request, now } = attempt;
  if (findAttachmentProblem(attachment, token, now) ?? token.counter !== range.until)
    return {
      refused: refusal("wrong_code", "the token has moved on since; the machine needs a login online"),
    };

  const context = {
    token,
    attachment,
    key: await services.tokenSecrets.decryptKey(token),
    random: services.random,
  };
  const { pin, code } = splitPassword(attempt, token.otpLength);
  const used = counterRange(range.from, range.until - 1).find((at) =>
    timingSafeEqualText(code, hotpCodeAt(at, context)),
  );
  const buildPassword = inferPasswordBuilder(typed, code, configuration.settings);
  const isPinRight = (await checkLoginPin(attempt, getPinMode(attempt), token, pin)) === "right";
  const restriction = attempt.asked.userStore?.answer;
  if (typeof restriction === "string") {
    const detail = "the user store's password is right, but the user store refuses it";
    return { refused: refusal(restriction, detail), keepsCodes: true };
  }
  if (!isPinRight || used === undefined || !buildPassword) {
    const refused = isPinRight
      ? refusal("wrong_code", "the code is not among the machine's unused ones")
      : refusal("wrong_pin", "the PIN is wrong");
    const write: Grant["write"] = (transaction) => saveUnchanged(transaction, afterFailure(token, now));
    return { refused, write, keepsCodes: true };
  }
  const made = await buildOfflineBatch(used + 1, buildPassword, context, request.codeOnly);
  // A code alone must not clear failures that may be guesses at the PIN.
  const failures = request.codeOnly === true ? token.failures : 0;
  return grantCodes({ attachment, token: { ...afterSuccess(token, now), failures } }, made);
}

async function findHeld(
  services: LoginServices,
  token: Token,
  attachments: readonly Attachment[],
  { origin, refilltoken }: RefillRequest,
): Promise<Held | undefined> {
  for (const attachment of attachments) {
    if (isOfflineKey(token)) {
      if (await holdsKey(services, { token, attachment }, origin, refilltoken)) return { attachment };
      continue;
    }
    const range = findOfflineCodeRange(attachment, refilltoken.reveal());
    if (range) return { attachment, range };
  }
  return undefined;
}

/** On this error, a client deletes what it holds of the token. */
const notOfflineFault = (): Fault =>
  new Fault("invalid_input", "Token is not an offline token or refill token is incorrect");

/** Replaces the codes up to the one in `pass` by as many new ones, or confirms a key. It logs nobody in, but is decided and audited like a login, and not as an anonymous operation. */
export async function refillOfflineItem(
  services: LoginServices,
  events: EventSink,
  request: RefillRequest,
): Promise<AuthItemResult["item"]> {
  const { origin, serial, apiKey, pass: password } = request;
  const { token, attachments } = await loadOfflineAttachments(services, serial);
  const held = token && (await findHeld(services, token, attachments, request));
  if (!token || !held) {
    // Anyone can get this far, and must not be able to fill the audit log.
    services.log.warn({ serial, address: origin.address }, "a refill came with a wrong refill token");
    throw notOfflineFault();
  }
  const codeOnly = held.range?.isCodeAlone === true && password.reveal().length === token.otpLength;
  const attempt = await identifyLogin(services, { origin, serial, password, apiKey, codeOnly });
  const outcome = await decideRefill(attempt, held, password);
  const { login, realm, configuration, now: time } = attempt;
  const about = { time, origin, serial, login, realm, tokenType: token.type };
  const success = "item" in outcome;
  const facts = success
    ? { info: outcome.info }
    : { reason: outcome.refused.reason, detail: outcome.refused.detail };
  await commit(services, { ...about, ...facts, success }, outcome.write);
  void events.fire({ ...about, event: "validate_offlinerefill", configuration, result: { value: success } });
  if (success) return outcome.item;
  throw outcome.keepsCodes ? new Fault("wrong_code", "You provided a wrong OTP value.") : notOfflineFault();
}
