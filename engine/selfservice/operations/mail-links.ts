import { z } from "#zod";
import { anyoneIn } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, Outage } from "../../base/fault.js";
import { switchField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import {
  deliverMessage,
  findUserLanguage,
  getLinkBase,
  type Mail,
  MAIL_CHANNEL,
  MAIL_SERVER,
  mailboxField,
  PUBLIC_URL_KEY,
  RECOVERY_SERVER,
} from "../../delivery/index.js";
import { getTexts, type Language } from "../../languages/index.js";
import { enrollRight, getTokenType } from "../../tokens/index.js";
import { accountToUser, type User, USER_RIGHTS, withGroups } from "../../users/index.js";
import { whereFields } from "../../users/operations/find-user.js";
import { MAX_USER_LIST } from "../../users/operations/list-users.js";
import { deleteUserLinksQuery, findLinkByOwner } from "../store/enrollment-links.js";
import { computeLinkExpiry, type IssuedLink, linkTermFields, storeLink } from "./issue-link.js";
import { hasLinkLapsed, hasToken } from "./redeem-link.js";

/** So many in a row mean that the server is at fault, and not the addresses. */
const MAX_FAILURES = 5;

const mailLinksInput = z.object({
  realm: whereFields.realm,
  ...linkTermFields,
  /** Also to those who have a link that still works, which the new one replaces. */
  again: switchField.default(false),
  dry_run: switchField.default(false),
});

export interface MailedLink {
  readonly user: string;
  readonly address: string;
  /** `due` is for a dry run, and for those who were not tried because the mail server fails. */
  readonly outcome: "mailed" | "due" | "failed" | "has_link" | "no_address" | "not_active" | "admin";
  readonly problem?: string;
}

/** Leaves out a user whose name is also in a resolver of higher priority. */
async function listRealmUsers({ configuration }: OperationCall, realm: string): Promise<User[]> {
  const users = new Map<string, User>();
  for (const resolver of configuration.realms.listResolvers(realm)) {
    for (const account of await resolver.ask((source) =>
      source.search({ where: {}, limit: MAX_USER_LIST }),
    )) {
      const user = accountToUser(account, realm, resolver.name);
      if (!users.has(user.login)) users.set(user.login, user);
    }
  }
  return configuration.realms.withCustomAttributes([...users.values()]);
}

async function checkEligibility(
  call: OperationCall,
  user: User,
  address: string,
  again: boolean,
): Promise<MailedLink["outcome"]> {
  const { services, configuration, now } = call;
  const holdsUser = (realm: string): boolean =>
    configuration.realms.listResolvers(realm).some(({ name }) => name === user.resolver);
  // A mailbox must not be enough to become an admin.
  if (services.adminRealms.some(holdsUser)) return "admin";
  if ((user.status ?? "active") !== "active") return "not_active";
  if (!mailboxField.safeParse(address).success) return "no_address";
  const link = again ? undefined : await findLinkByOwner(services.database, user, now);
  return link && !(await hasLinkLapsed(services.database, link, user)) ? "has_link" : "due";
}

function buildLinkMail(
  { user, url, fragment, expires }: IssuedLink,
  address: string,
  language: Language,
): Mail {
  const end = `${new Date(expires).toISOString().slice(0, 16).replace("T", " ")} UTC`;
  const { sent } = getTexts(language);
  const body = sent.link(user.login, (url ?? fragment).reveal(), end);
  return { to: [address], subject: new Secret(sent.linkSubject), body: new Secret(body) };
}

function getMailServer({ services, configuration: { settings, definitions } }: OperationCall): string {
  const name = settings.get(RECOVERY_SERVER) || settings.get(MAIL_SERVER);
  if (getLinkBase(services, settings) === "" || name === "") {
    throw new Fault(
      "bad_configuration",
      `mailing links needs ${PUBLIC_URL_KEY} in watchword.toml and the setting ${MAIL_SERVER.key}`,
      {
        hint: "the first is the address at which users reach the browser pages, and the second names an SMTP server",
      },
    );
  }
  return requireExisting(definitions.smtp_server, "SMTP server", name).name;
}

/** Gives the problem, if there is one. A link that could not be mailed is deleted, so the next run tries again. */
async function mailLink(
  call: OperationCall,
  via: string,
  link: IssuedLink,
  address: string,
): Promise<string | undefined> {
  const context = { ...call.services, definitions: call.configuration.definitions };
  try {
    const language = await findUserLanguage(call.configuration, link.user, call.now);
    await deliverMessage(context, { kind: "mail", via, ...buildLinkMail(link, address, language) });
    return undefined;
  } catch (error) {
    const problem = error instanceof Outage ? error.message : undefined;
    call.note({ detail: `the link was not mailed: ${problem ?? "internal error"}` });
    await call.commit((transaction) => transaction.run([deleteUserLinksQuery(link.user)]), false);
    if (problem === undefined) throw error;
    return problem;
  }
}

/** One entry for each user without a token whom the admin may enroll. Each link has an audit row of its own. */
export const mailEnrollmentLinks = operation(
  { event: "enrollment_link_mail", right: USER_RIGHTS.issueLink },
  mailLinksInput,
  async (call, input) => {
    const { realm } = call.configuration.realms.parseName("", input);
    const rights = [call.right, enrollRight(getTokenType(input.type))];
    call.note({ realm });
    for (const right of rights) call.require(right, anyoneIn(realm));
    requireExisting(call.configuration.definitions.realm, "realm", realm);
    const terms = { type: input.type, expires: computeLinkExpiry(call, input.valid), isForFirstToken: true };
    const via = getMailServer(call);
    const report: MailedLink[] = [];
    let failures = 0;
    const mayAll = rights.every((right) => call.may(right, [realm]));
    for (const listed of await listRealmUsers(call, realm)) {
      const user = mayAll ? listed : await withGroups(call.configuration, listed);
      if (
        !rights.every((right) => call.may(right, user)) ||
        (await hasToken(call.services.database, call.configuration, user))
      )
        continue;
      const address = [user.attributes[MAIL_CHANNEL.attribute] ?? []].flat()[0]?.trim() ?? "";
      const outcome = await checkEligibility(call, user, address, input.again);
      if (outcome !== "due" || input.dry_run || failures === MAX_FAILURES) {
        report.push({ user: user.login, address, outcome });
        continue;
      }
      const problem = await mailLink(call, via, await storeLink(call, user, terms), address);
      failures = problem === undefined ? 0 : failures + 1;
      report.push({
        user: user.login,
        address,
        outcome: problem === undefined ? "mailed" : "failed",
        problem,
      });
    }
    return report;
  },
);
