import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { issueLink, requirePages } from "../../admin/tokens/enrollment-links.js";
import { Fault } from "../../engine/base/fault.js";
import { revokeEnrollmentLink } from "../../engine/selfservice/operations/issue-link.js";
import { type MailedLink, mailEnrollmentLinks } from "../../engine/selfservice/operations/mail-links.js";
import { LINK_TYPES } from "../../engine/tokens/index.js";
import { findUsers } from "../../engine/users/operations/search-users.js";
import { operatorAction } from "../invocation.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTime, localTime } from "../terminal/time.js";

interface LinkFlags extends JsonFlags {
  readonly realm?: string;
  readonly type?: string;
  readonly valid?: string;
}

interface AddFlags extends LinkFlags {
  readonly replace?: string;
}

interface MailFlags extends LinkFlags, ConfirmFlags {
  readonly again?: boolean;
  readonly dryRun?: boolean;
}

const OUTCOMES: Readonly<Record<MailedLink["outcome"], string>> = {
  mailed: "mailed",
  due: "to be mailed",
  failed: "failed",
  has_link: "skipped: has a link that still works",
  no_address: "skipped: no usable mail address",
  not_active: "skipped: the account is not active",
  admin: "skipped: admins get no link by mail",
};

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const { realm, type, valid, replace: replaces, json } = flags;
  const { user, url, expires, warnings } = await issueLink(operator, {
    user: name,
    realm,
    type,
    valid,
    replaces,
  });
  const purpose = replaces === undefined ? "enroll one token" : `set up a token in the place of ${replaces}`;
  if (json) print(...jsonLines({ user: user.login, realm: user.realm, url, expires: isoTime(expires) }));
  else print(`With this link ${user.login} can ${purpose}, until ${localTime(isoTime(expires))}:`, "", url);
  warn(warnings);
}

async function revoke(operator: Operator, user: string, { realm }: LinkFlags): Promise<void> {
  const hadOne = await operator.perform(revokeEnrollmentLink, { user, realm });
  print(hadOne ? `The link of ${user} no longer works.` : `${user} has no link.`);
}

async function mail(operator: Operator, flags: MailFlags): Promise<void> {
  const { realm, type, valid, again, dryRun } = flags;
  requirePages(operator.config);
  const run = (dry_run: boolean): Promise<MailedLink[]> =>
    operator.perform(mailEnrollmentLinks, { realm, type, valid, again, dry_run });
  let report = await run(true);
  const due = report.filter(({ outcome }) => outcome === "due").length;
  if (!dryRun && due > 0) {
    await confirm(`Mail an enrollment link to ${counted(due, "user")}?`, flags);
    report = await run(false);
  }
  await printList(report, flags, {
    columns: {
      USER: (it) => it.user,
      ADDRESS: (it) => it.address,
      OUTCOME: ({ outcome, problem }) => [OUTCOMES[outcome], problem ?? []].flat().join(": "),
    },
    none: "Everyone in the realm has a token.",
  });
  warn((await findUsers(operator, { realm })).warnings);
  const unsent = report.filter(({ outcome }) => outcome === "failed" || outcome === "due").length;
  if (!dryRun && unsent > 0) {
    throw new Fault("bad_configuration", `${counted(unsent, "link")} could not be mailed`, {
      hint: "fix the cause and run this again; nobody is mailed twice",
    });
  }
}

export function define(link: Command): void {
  const command = (usage: string, description: string): Command =>
    link
      .command(usage)
      .description(description)
      .option("--realm <realm>", "the realm, unless it is the default");
  const withTerms = (each: Command): Command =>
    each
      .option("--type <type>", `one of ${LINK_TYPES.join(", ")} (default: totp)`)
      .option("--valid <span>", "how long it works, such as 12h (default: 3d)")
      .addOption(jsonOption());

  withTerms(command("add <user>", "print a link with which the user enrolls one token"))
    .option("--replace <serial>", "for a new phone: the new token takes this one's place, type and PIN")
    .action(operatorAction(add));
  command("revoke <user>", "end the user's link").action(operatorAction(revoke));
  withTerms(command("mail", "mail a link to everyone in a realm who has no token"))
    .option("--again", "also to those whose link still works")
    .option("--dry-run", "only list who would get one")
    .addOption(yesOption())
    .action(operatorAction(mail));
}
