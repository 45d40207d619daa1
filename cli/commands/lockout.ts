import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { adminAssociatedData } from "../../engine/access/index.js";
import {
  type BlockedSource,
  liftLockouts,
  listBlockedSources,
  listLockedUsers,
  unblockSources,
  type UserLock,
} from "../../engine/login/operations/lockouts.js";
import {
  describeBlock,
  describeLock,
  formatLockedUser,
  formatLockEnd,
  LIFT_ALL_WARNING,
} from "../../tui/text/lockouts.js";
import { operatorAction } from "../invocation.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTime, isoTimeOrNull } from "../terminal/time.js";

interface LiftFlags extends ConfirmFlags {
  readonly realm?: string;
  readonly admin?: string;
  readonly all?: boolean;
}

interface LockJson {
  readonly kind: string;
  readonly name: string;
  readonly user?: string;
  readonly realm?: string;
  readonly reason: string;
  readonly detail: string;
  readonly until: string | null;
}

export const userLockJson = (lock: UserLock): LockJson => ({
  kind: lock.kind,
  name: formatLockedUser(lock),
  user: lock.user,
  realm: lock.realm,
  reason: lock.cause,
  detail: describeLock(lock),
  until: isoTimeOrNull(lock.until),
});

export const blockedSourceJson = (block: BlockedSource): LockJson => ({
  kind: "address",
  name: block.source,
  reason: block.reason,
  detail: describeBlock(block),
  until: isoTime(block.until),
});

async function list(operator: Operator, flags: JsonFlags & { user?: string; realm?: string }): Promise<void> {
  const { user, realm } = flags;
  const locks = await operator.perform(listLockedUsers, { user, realm });
  const blocks = (user ?? realm) === undefined ? await operator.perform(listBlockedSources, {}) : [];
  await printList([...blocks.map(blockedSourceJson), ...locks.map(userLockJson)], flags, {
    columns: {
      WHO: (it) => it.name,
      WHY: (it) => it.detail,
      UNTIL: (it) => formatLockEnd(it.until === null ? null : Date.parse(it.until)),
    },
    none:
      (user ?? realm) === undefined
        ? "No user is locked, and no address is blocked."
        : "No such user is locked.",
  });
}

async function lift(operator: Operator, user: string | undefined, flags: LiftFlags): Promise<void> {
  const { realm, admin, all } = flags;
  if ([user, admin, all].filter((it) => it !== undefined).length !== 1)
    throw new UsageError("give a user, --admin NAME or --all");
  if (all) await confirm(`${LIFT_ALL_WARNING} Lift every user's lock?`, flags);
  const account = admin === undefined ? undefined : adminAssociatedData(admin);
  const count = await operator.perform(liftLockouts, { user, realm, account, all });
  const name = user ?? admin;
  if (name === undefined) print(`Lifted the locks of ${counted(count, "user")}.`);
  else print(count > 0 ? `Lifted the locks of ${name}.` : `${name} was not locked.`);
  const blocks = await operator.perform(listBlockedSources, {});
  if (blocks.length > 0)
    print(`Addresses that stay blocked: ${blocks.length}. 'watchword lockout unblock' lifts that.`);
}

async function unblock(operator: Operator, source: string | undefined, flags: LiftFlags): Promise<void> {
  if ((source === undefined) !== (flags.all === true)) throw new UsageError("give an address or --all");
  if (flags.all) await confirm("Unblock every address?", flags);
  const count = await operator.perform(unblockSources, { source, all: flags.all });
  print(`Unblocked ${source ?? (count === 1 ? "1 address" : `${count} addresses`)}.`);
}

export function define(lockout: Command): void {
  lockout
    .command("list")
    .description("list the locked users and blocked addresses, with the reason and the end time")
    .option("--user <user>", "only this user")
    .option("--realm <realm>", "only this realm's users")
    .addOption(jsonOption())
    .action(operatorAction(list));
  lockout
    .command("lift [user]")
    .description("lift a user's lockout, and unlock their tokens")
    .option("--realm <realm>", "the user's realm; with --all, only that realm")
    .option("--admin <name>", "a local admin, in place of a user")
    .option("--all", "every locked user")
    .addOption(yesOption())
    .action(operatorAction(lift));
  lockout
    .command("unblock [address]")
    .description("let logins from a blocked address through again")
    .option("--all", "every blocked address")
    .addOption(yesOption())
    .action(operatorAction(unblock));
}
