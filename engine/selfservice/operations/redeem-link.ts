// What the holder of an enrollment link can do: make one token, of one type, for one user.
import { z } from "#zod";
import { type Configuration, consumeRateLimit, type UserActor } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { HOUR } from "../../base/duration.js";
import { Fault } from "../../base/fault.js";
import { parseFields, secretField, switchField, textField } from "../../base/fields.js";
import type { Database, SqlQuery, Transaction } from "../../db/index.js";
import { getMailAddress } from "../../delivery/index.js";
import { BY_LOGIN, type Services } from "../../login/index.js";
import {
  addressParameter,
  BY_LINK,
  enrollRight,
  explainUnbound,
  findTokenBySerial,
  findTokensByOwner,
  findUnusableReason,
  getTokenType,
  hasFormerToken,
  isApprovedOnPhone,
  isAppType,
  isDraft,
  isEnrolledInBrowser,
  isHalfEnrolled,
  isSecondFactor,
  TOKEN_RIGHTS,
  type UserStores,
} from "../../tokens/index.js";
import { enroll, type EnrolledToken } from "../../tokens/operations/enroll/enroll-token.js";
import { enrollInput } from "../../tokens/operations/enroll/enrollment-input.js";
import { finishEnrollment } from "../../tokens/operations/enroll/enrollment-key.js";
import { loadEnrollmentRules } from "../../tokens/operations/enroll/enrollment-rules.js";
import {
  isConfirmable,
  needsFirstCode,
  verifyFirstCode,
} from "../../tokens/operations/enroll/verify-enrollment.js";
import { authorizeToken, isOwnedBy, userPlacement } from "../../tokens/operations/token-access.js";
import type { User } from "../../users/index.js";
import {
  deleteUserLinksQuery,
  type EnrollmentLink,
  findLinkByCode,
  moveLinkQuery,
  spendLinkQuery,
} from "../store/enrollment-links.js";

const USES_PER_LINK = { event: "enrollment link uses", count: 60, spanMs: HOUR };

export const linkInput = z.object({ code: secretField });

const invalidLinkFault = (): Fault => new Fault("not_found", "This link is wrong, used or expired.");

/** A token whose owner's account cannot be found counts too, if it may be this user's. */
export async function hasToken(database: Database, stores: UserStores, user: User): Promise<boolean> {
  const tokens = await findTokensByOwner(database, user);
  if (tokens.some((token) => token.realms.includes(user.realm) && isSecondFactor(token))) return true;
  return (await explainUnbound(database, stores, user)) !== undefined;
}

/** A link for a first token that lies unused in a mailbox must not work again once that token is deleted. */
export const hasLinkLapsed = async (database: Database, link: EnrollmentLink, user: User): Promise<boolean> =>
  link.isForNewcomer === true && hasFormerToken(database, user);

/** Nobody asked for an invitation, and it lies in a mailbox for weeks. So it is for the very first token only. */
async function hasInvitationEnded(
  database: Database,
  { definitions }: Configuration,
  { invitation }: EnrollmentLink,
  user: User,
): Promise<boolean> {
  if (!invitation) return false;
  const hasRollout = [...definitions.rollout.values()].some(({ id }) => id === invitation.rollout);
  return !hasRollout || getMailAddress(user) !== invitation.address || hasFormerToken(database, user);
}

/** A login's link ends with what had admitted that login: the token that it showed, or the roll-out's grace. */
async function hasLoginLapsed(
  { database, findRolloutRuling, now }: Services,
  configuration: Configuration,
  { fromLogin }: EnrollmentLink,
  user: User,
): Promise<boolean> {
  if (!fromLogin) return false;
  if (fromLogin.shownSerial === undefined) {
    const ruling = await findRolloutRuling(database, configuration, user, now());
    return ruling !== undefined && !ruling.passthru;
  }
  const shown = await findTokenBySerial(database, fromLogin.shownSerial);
  return !shown || !isOwnedBy(shown, user) || findUnusableReason(shown, now()) !== undefined;
}

/** Those to enroll the link's type and to choose a PIN. A token that replaces another keeps that one's PIN. */
async function findHolderRights(
  database: Database,
  { type, replaces }: EnrollmentLink,
  user: User,
): Promise<UserActor["onlyRights"]> {
  const toEnroll = (name: string) => {
    const right = enrollRight(getTokenType(name));
    return "user" in right ? [right.user] : [];
  };
  if (replaces === undefined) return [...toEnroll(type), TOKEN_RIGHTS.enrollPin.user];
  const old = await findTokenBySerial(database, replaces);
  if (!old || !isOwnedBy(old, user)) throw invalidLinkFault();
  return [...toEnroll(type), ...toEnroll(old.type)];
}

/** The user as whom a link's holder acts, and what the link is for. No user store is asked before the code is found. */
export async function resolveLinkUser(
  services: Services,
  input: unknown,
): Promise<{ actor: UserActor } & Pick<EnrollmentLink, "type" | "replaces">> {
  const { database } = services;
  const link = await findLinkByCode(database, parseFields(linkInput, input).code, services.now());
  if (!link) throw invalidLinkFault();
  if (!(await consumeRateLimit(database, link.id, USES_PER_LINK, services.now()))) {
    throw new Fault("throttled", "This link has been used too often. Please try again later.");
  }
  const configuration = await services.configuration.refresh();
  const user = await configuration.realms.findOwner(link.owner);
  if (user?.login !== link.login || (user.status ?? "active") !== "active") throw invalidLinkFault();
  if (link.isForFirstToken && (await hasToken(database, configuration, user))) throw invalidLinkFault();
  if (await hasLinkLapsed(database, link, user)) throw invalidLinkFault();
  if (await hasInvitationEnded(database, configuration, link, user)) throw invalidLinkFault();
  if (await hasLoginLapsed(services, configuration, link, user)) throw invalidLinkFault();
  const onlyRights = await findHolderRights(database, link, user);
  return { actor: { kind: "user", user, onlyRights }, type: link.type, replaces: link.replaces };
}

async function requireOwnLink(
  call: OperationCall,
  { code }: z.output<typeof linkInput>,
): Promise<EnrollmentLink> {
  const link = await findLinkByCode(call.services.database, code, call.now);
  if (!link || !call.self || !isOwnedBy(link, call.self)) throw invalidLinkFault();
  call.note({ detail: "by an enrollment link" });
  return link;
}

async function changeLink(transaction: Transaction, change: SqlQuery): Promise<void> {
  const [changes] = await transaction.run([change]);
  if (changes !== 1) throw invalidLinkFault();
}

/** A user may hold several, since each reminder brings one. */
async function spendLinks(transaction: Transaction, link: EnrollmentLink): Promise<void> {
  await changeLink(transaction, spendLinkQuery(link));
  await transaction.run([deleteUserLinksQuery(link.owner)]);
}

/** Starting again replaces the token that was begun. A type without a second step spends the link at once. */
export const startEnrollmentByLink = operation(
  "token_init",
  // Loose for the address of a token whose codes are sent, which is all that is taken from the rest.
  linkInput.extend({ pin: textField(1024).optional(), verify_first: switchField.default(false) }).loose(),
  async (call, input) => {
    const link = await requireOwnLink(call, input);
    const type = getTokenType(link.type);
    const address = addressParameter(type);
    const wanted = parseFields(enrollInput, {
      type: link.type,
      pin: input.pin,
      replaces: link.replaces,
      genkey: true,
      // A mistyped address would shut out someone who only wanted to log in.
      verify_first:
        isAppType(type) || (address !== undefined && (input.verify_first || link.fromLogin !== undefined)),
      ...(address !== undefined && { [address]: input[address] }),
    });
    const rules = call.self && (await loadEnrollmentRules(call, userPlacement(call.self)));
    const hasSecondStep =
      isConfirmable(type) || wanted.verify_first || (rules && needsFirstCode(rules, type));
    return enroll(
      call,
      wanted,
      (transaction, serial) =>
        hasSecondStep ? changeLink(transaction, moveLinkQuery(link, serial)) : spendLinks(transaction, link),
      {
        ...(isApprovedOnPhone(type) && { [BY_LINK]: "True" }),
        ...(link.fromLogin && { [BY_LOGIN]: link.fromLogin.mark }),
      },
    );
  },
);

/** The first right code spends the link, or a security key's answer. Where a policy forces two steps, the phone's part comes before it. */
export const finishEnrollmentByLink = operation(
  "token_init",
  linkInput.extend({
    verify: secretField.optional(),
    otpkey: textField(1000).optional(),
    otpkeyformat: textField(32).optional(),
    regdata: z.string().optional(),
    clientdata: z.string().optional(),
    attestationObject: z.string().optional(),
    clientDataJSON: z.string().optional(),
  }),
  async (call, { verify, ...input }): Promise<EnrolledToken> => {
    const link = await requireOwnLink(call, input);
    if (isApprovedOnPhone(getTokenType(link.type)))
      throw new Fault("invalid_input", "The phone finishes this enrollment by itself.");
    const stored = await findTokenBySerial(call.services.database, link.serial);
    if (!stored || !isDraft(stored))
      throw new Fault("invalid_input", "No token is waiting. Open the link again.");
    const token = await authorizeToken(call, enrollRight(getTokenType(link.type)), stored);
    const enrolled = { serial: token.serial, type: token.type, user: token.user };
    if (verify === undefined) {
      if (!isHalfEnrolled(token)) throw new Fault("invalid_input", "Missing parameter: 'verify'");
      const isLastStep = isEnrolledInBrowser(getTokenType(token.type));
      const spend = isLastStep ? (transaction: Transaction) => spendLinks(transaction, link) : undefined;
      await finishEnrollment(call, token, await loadEnrollmentRules(call, token), input, spend);
      return { ...enrolled, awaitsCode: !isLastStep, isFinished: isLastStep };
    }
    await verifyFirstCode(call, token, verify, (transaction) => spendLinks(transaction, link));
    return { ...enrolled, isFinished: true };
  },
);
