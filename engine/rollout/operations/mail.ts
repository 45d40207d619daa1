// Invitations and reminders. Each is claimed in the database before it is sent, and one that may have left is never
// sent again by itself. So neither a second node nor a run that was cut off mails anyone twice.
import { type Configuration, consumeRateLimit } from "../../access/index.js";
import { operation } from "../../access/operations/operation.js";
import { DAY, HOUR } from "../../base/duration.js";
import { Fault, Outage } from "../../base/fault.js";
import { choiceField, integerField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import type { SqlQuery } from "../../db/index.js";
import {
  DEFAULT_LANGUAGE,
  deliverMessage,
  findUserLanguage,
  getLinkBase,
  getNoticeServer,
  getPhoneUrl,
  MAIL_SERVER,
  PUBLIC_URL_KEY,
  UndeliveredMail,
} from "../../delivery/index.js";
import { LANGUAGES, type MailKind } from "../../languages/index.js";
import type { Services } from "../../login/index.js";
import type { PolicyAction } from "../../policy/index.js";
import {
  addLinkQuery,
  createLinkCode,
  deleteLinkQuery,
  deleteOtherLinksQuery,
  linkFragment,
} from "../../selfservice/index.js";
import {
  enrollRight,
  explainUnbound,
  getTokenType,
  hasHadToken,
  isApprovedOnPhone,
  type PolicyLookup,
  type TokenType,
} from "../../tokens/index.js";
import { type User, USER_RIGHTS, userFacts } from "../../users/index.js";
import { findUser, oneUser } from "../../users/operations/find-user.js";
import { ROLLOUT_RIGHTS } from "../actions.js";
import { findPlacement, type Rollout } from "../placement.js";
import {
  claimMailQuery,
  countDueMembers,
  countMailsOfLastMinute,
  findDueMembers,
  findMemberRecord,
  finishMailQuery,
  type MemberFacts,
  type MemberRecord,
  readPersonalTerms,
  retryUndeliveredQuery,
  saveMemberQuery,
} from "../store.js";
import { describeMember, isUnchanged } from "../sync.js";
import { writeInvitation } from "../texts/compose.js";
import { authorizeRollout, oneRollout, requireLinkRights } from "./access.js";

/** A link outlasts the deadline, so that someone who was on holiday can still use it. */
const LINK_AFTER_DEADLINE_MS = 14 * DAY;
const MAX_LINK_MS = 90 * DAY;
/** So many in a row mean that the server is at fault, and not the addresses. */
const MAX_REFUSALS = 5;
/** A pause or a change of the text takes effect after this many at the latest. */
const MAX_MAILS_PER_RUN = 100;
const RESENDS_PER_USER = { event: "invitations sent again", count: 5, spanMs: HOUR };

interface MailContext {
  readonly services: Services;
  readonly configuration: Configuration;
  readonly rollout: Rollout;
}

type Delivery = Pick<MemberRecord, "delivery" | "problem">;

export interface MailRun {
  readonly mailed: number;
  /** The server did not take these, or did not say whether it has. */
  readonly undelivered: number;
  /** Still due. */
  readonly left: number;
  /** Why the run stopped, where going on would only fail for more people. */
  readonly problem?: string;
}

/** For anyone at all, since a policy that the type needs may be limited to some users. */
function isTypeSetUp(services: Services, { settings, policies }: Configuration, type: TokenType): boolean {
  const all = <Value>(action: PolicyAction<Value>): Value[] =>
    policies.withAction(action).map(({ values }) => values.get(action) as Value);
  const rules: PolicyLookup = {
    all,
    has: (action) => all(action).length > 0,
    one: (action) => all(action).map((value) => ({ value }))[0],
  };
  const phoneUrl = getPhoneUrl(services, settings);
  return (
    (isApprovedOnPhone(type) && phoneUrl.startsWith("https:")) ||
    (type.isSetUp?.(settings, rules, phoneUrl) ?? true)
  );
}

/** Also what would make the links fail, so that no useless ones go out. */
export function findMailSetupProblem(
  services: Services,
  configuration: Configuration,
  { type }: Pick<Rollout, "type">,
): string | undefined {
  const { settings } = configuration;
  if (getNoticeServer(settings) === "") return `the setting ${MAIL_SERVER.key} names no SMTP server`;
  if (getLinkBase(services, settings) === "")
    return `${PUBLIC_URL_KEY} does not say where users reach the browser pages`;
  if (!isTypeSetUp(services, configuration, getTokenType(type)))
    return `tokens of the type ${type} cannot be enrolled until what they need is set up`;
  return undefined;
}

function requireMailSetup({ services, configuration, rollout }: MailContext): void {
  const problem = findMailSetupProblem(services, configuration, rollout);
  if (problem) throw new Fault("bad_configuration", `no invitation can be mailed: ${problem}`);
}

const computeLinkExpiry = (deadline: number, now: number): number =>
  Math.min(Math.max(deadline, now) + LINK_AFTER_DEADLINE_MS, now + MAX_LINK_MS);

const runQueries = ({ database }: Services, ...queries: SqlQuery[]): Promise<number[]> =>
  database.transaction((transaction) => transaction.run(queries));

/** What the user store says now. The stored row may be an hour old. */
async function checkMember(
  { services, configuration, rollout }: MailContext,
  user: User,
): Promise<MemberFacts | undefined> {
  const { database } = services;
  const facts = describeMember(
    services,
    configuration,
    rollout,
    user,
    await readPersonalTerms(database, user),
  );
  if (facts?.standing !== "member") return facts;
  const mayHaveToken =
    (await hasHadToken(database, user)) ||
    (await explainUnbound(database, configuration, user)) !== undefined;
  return mayHaveToken ? { ...facts, standing: "has_token" } : facts;
}

/** Undefined if someone else has claimed this mail. With `replaces`, the user's earlier links end once it is sent. */
async function sendInvitation(
  { services, configuration, rollout }: MailContext,
  member: MemberRecord,
  user: User,
  { replaces = false } = {},
): Promise<Delivery | undefined> {
  const { database, audit } = services;
  const { settings, definitions } = configuration;
  const now = services.now();
  const deadline = Math.max(
    rollout.waves.find(({ name }) => name === member.wave)?.deadline ?? 0,
    member.extended ?? 0,
  );
  const expires = computeLinkExpiry(deadline, now);
  const language = await findUserLanguage(configuration, user, now);
  const code = createLinkCode(services.random);
  const owner = { realm: user.realm, resolver: user.resolver, id: user.id };
  const invitation = { rollout: rollout.id, address: member.address };
  const terms = { owner, login: user.login, type: rollout.type, isForFirstToken: true, invitation };
  const isClaimed = await database.transaction(async (transaction) => {
    const [claimed] = await transaction.run([claimMailQuery(member, now)]);
    if (claimed === 1) await transaction.run([addLinkQuery(code, terms, now, expires)]);
    return claimed === 1;
  });
  if (!isClaimed) return undefined;

  const isFirst = member.invited === null || replaces;
  const kind: MailKind = deadline <= now ? "overdue" : isFirst ? "invitation" : "reminder";
  const url = new Secret(`${getLinkBase(services, settings)}/${linkFragment(code)}`);
  const mail = writeInvitation(rollout, {
    kind,
    language,
    user,
    url,
    deadline,
    expires,
  });
  let outcome: Delivery = { delivery: "sent", problem: "" };
  try {
    await deliverMessage(
      { ...services, definitions },
      { kind: "mail", via: getNoticeServer(settings), to: [member.address], ...mail },
    );
  } catch (error) {
    if (!(error instanceof Outage)) throw error;
    outcome = {
      delivery: error instanceof UndeliveredMail ? error.fate : "failed",
      problem: error.message.slice(0, 500),
    };
  }

  const isSent = outcome.delivery === "sent";
  const entry = {
    ...userFacts(user),
    time: services.now(),
    origin: { action: `ROLLOUT ${kind}` },
    success: isSent,
    reason: isSent ? undefined : `mail_${outcome.delivery}`,
    tokenType: rollout.type,
    info: isSent ? `mailed to ${member.address}` : outcome.problem,
    detail: `roll-out ${rollout.name}, wave ${member.wave}`,
  };
  await audit.commit(async (transaction) => {
    await transaction.run([
      finishMailQuery(member, { ...outcome, invited: member.invited ?? (isSent ? now : null) }),
      ...(isSent || outcome.delivery === "unsure" ? [] : [deleteLinkQuery(code)]),
      ...(isSent && replaces ? [deleteOtherLinksQuery(code, owner)] : []),
    ]);
    return { result: undefined, entries: [entry] };
  });
  return outcome;
}

/** Undefined if no mail was sent, because the member has changed or another node was first. */
async function mailMember(context: MailContext, member: MemberRecord): Promise<Delivery | undefined> {
  const { services, configuration, rollout } = context;
  const user = await configuration.realms.findOwner({
    realm: rollout.realm,
    resolver: member.resolver,
    id: member.owner_id,
  });
  const facts = user && (await checkMember(context, user));
  if (facts && isUnchanged(member, facts)) return sendInvitation(context, member, user);
  await runQueries(services, saveMemberQuery(rollout, facts ?? { ...member, standing: "left" }));
  return undefined;
}

/** Sends as many as the roll-out's pace allows at this moment. */
export async function sendDueMail(
  context: MailContext,
  retryBefore: number,
  signal?: AbortSignal,
): Promise<MailRun> {
  const { services, rollout } = context;
  const { database, now } = services;
  const findRoom = async (): Promise<number> =>
    rollout.mailsPerMinute - (await countMailsOfLastMinute(database, rollout, now()));
  const limit = Math.max(0, Math.min(await findRoom(), MAX_MAILS_PER_RUN));
  let [mailed, undelivered, refusals] = [0, 0, 0];
  let problem: string | undefined;
  for (const member of await findDueMembers(database.background, rollout, {
    now: now(),
    retryBefore,
    limit,
  })) {
    // Other nodes send at the same time, and the pace is for all together.
    if (signal?.aborted || problem !== undefined || (await findRoom()) <= 0) break;
    const outcome = await mailMember(context, member);
    if (!outcome) continue;
    if (outcome.delivery === "sent") [mailed, refusals] = [mailed + 1, 0];
    else [undelivered, refusals] = [undelivered + 1, refusals + 1];
    if (["failed", "unsure"].includes(outcome.delivery) || refusals === MAX_REFUSALS)
      problem = outcome.problem;
  }
  return {
    mailed,
    undelivered,
    left: await countDueMembers(database.background, rollout, now(), retryBefore),
    problem,
  };
}

function requireRunning({ name, state }: Rollout): void {
  if (state !== "running") {
    const problem = `the roll-out ${name} ${state === "draft" ? "has not been started" : "is paused"}`;
    throw new Fault("invalid_input", problem, { hint: `watchword rollout start ${name}` });
  }
}

/** For a host where no daemon runs. Mail that failed before `retry_before`, in milliseconds, is tried again. */
export const sendRolloutMail = operation(
  "rollout_mail",
  oneRollout.extend({ retry_before: integerField(0, Number.MAX_SAFE_INTEGER) }),
  (call, { name, retry_before }) => {
    call.requireLocal();
    const { services, configuration } = call;
    const rollout = configuration.definitions.rollout.get(name);
    if (!rollout) throw new Fault("not_found", `there is no roll-out '${name}'`);
    requireRunning(rollout);
    const context = { services, configuration, rollout };
    requireMailSetup(context);
    return sendDueMail(context, retry_before);
  },
);

/** Makes mail due again for all whom the server refused, or whose mail may not have arrived. Gives their number. */
export const retryUndeliveredMail = operation(
  { event: "rollout_mail", right: ROLLOUT_RIGHTS.write },
  oneRollout,
  async (call, { name }) => {
    const rollout = authorizeRollout(call, name);
    requireLinkRights(call, rollout);
    const [count = 0] = await call.commit((transaction) =>
      transaction.run([retryUndeliveredQuery(rollout, call.now)]),
    );
    return count;
  },
);

export const NOT_MAILED: Readonly<Record<Exclude<MemberFacts["standing"], "member">, string>> = {
  admin: "admins get no link by mail",
  has_token: "has a token or has had one, perhaps under another account",
  exempt: "is in an exempt group",
  inactive: "the account is not active",
  elsewhere: "is in another roll-out, whose deadline comes first",
  left: "is in no wave",
};

/** Mails one person at once, whatever the pace. Their earlier links end. Gives the address. */
export const resendInvitation = operation(
  { event: "rollout_mail", right: USER_RIGHTS.issueLink },
  oneUser,
  async (call, input) => {
    const { services, configuration, now } = call;
    const { database } = services;
    const user = await findUser(call, call.right, input.user, input);
    const refuse = (why: string): Fault =>
      new Fault("invalid_input", `${user.login} cannot be invited: ${why}`);
    const { rollout } = (await findPlacement(database, configuration, user)) ?? {};
    if (!rollout) throw refuse("is in no roll-out that has been started");
    call.note({ tokenType: rollout.type, detail: `roll-out ${rollout.name}: invitation sent again` });
    call.require(enrollRight(getTokenType(rollout.type)), user);
    const context = { services, configuration, rollout };
    requireMailSetup(context);
    const facts = await checkMember(context, user);
    if (facts?.standing !== "member") throw refuse(NOT_MAILED[facts?.standing ?? "left"]);
    await runQueries(services, saveMemberQuery(rollout, facts));
    if (facts.address === "") throw refuse("the user store has no usable mail address");
    if (!(await consumeRateLimit(database, `${user.resolver}/${user.id}`, RESENDS_PER_USER, now)))
      throw new Fault("throttled", `an invitation can be sent again ${RESENDS_PER_USER.count} times an hour`);
    const member = await findMemberRecord(database, rollout, user);
    const outcome = member && (await sendInvitation(context, member, user, { replaces: true }));
    if (!outcome) throw refuse("a mail to them is being sent at this moment");
    if (outcome.delivery !== "sent") throw new Outage("delivery", outcome.problem);
    return facts.address;
  },
);

/** The first wave's mail, for a made-up person and with a link that leads nowhere. */
export const previewInvitation = operation(
  { right: ROLLOUT_RIGHTS.read },
  oneRollout.extend({ language: choiceField(LANGUAGES).optional() }),
  (call, input) => {
    const rollout = authorizeRollout(call, input.name);
    const { services, configuration, now } = call;
    const deadline = rollout.waves[0]?.deadline ?? now + LINK_AFTER_DEADLINE_MS;
    const base = getLinkBase(services, configuration.settings) || `(${PUBLIC_URL_KEY} is not set)`;
    const { subject, body } = writeInvitation(rollout, {
      kind: "invitation",
      language: input.language ?? configuration.settings.get(DEFAULT_LANGUAGE),
      user: { login: "alice", attributes: { givenname: "Alice", surname: "Example" } },
      url: new Secret(`${base}/${linkFragment(new Secret("example"))}`),
      deadline,
      expires: computeLinkExpiry(deadline, now),
    });
    return { subject: subject.reveal(), body: body.reveal() };
  },
);
