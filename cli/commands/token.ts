import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { findTokens, getToken } from "../../admin/tokens/tokens.js";
import { getTokenType } from "../../engine/tokens/index.js";
import { unassignTokens } from "../../engine/tokens/operations/assign-token.js";
import {
  deleteTokens,
  disableTokens,
  enableTokens,
  resetTokens,
  resyncToken,
  revokeTokens,
  setTokenPin,
} from "../../engine/tokens/operations/change-token.js";
import { setRandomPin } from "../../engine/tokens/operations/set-random-pin.js";
import { deleteTokenInfo, setToken, setTokenInfo } from "../../engine/tokens/operations/token-details.js";
import { type PinFlags, readPin, withPinOptions } from "../enrollment.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, mapAsync, printItem, printList } from "../terminal/listing.js";
import { counted, print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { SecretInput } from "../terminal/secrets.js";
import { localTime } from "../terminal/time.js";
import { formatUser, TOKEN_TABLE, tokenJson } from "../token-view.js";
import {
  defineAdd,
  type DetailFlags,
  FLAGS_BY_FIELD,
  toTokenDetails,
  withDetailOptions,
} from "./token-add.js";
import { defineFindCommands } from "./token-find.js";
import { defineGroups } from "./token-groups.js";
import { defineOwnership } from "./token-owner.js";
import { defineReplace } from "./token-replace.js";
import { defineSeeds } from "./token-seeds.js";

interface OwnerFlags {
  readonly user?: string;
  readonly realm?: string;
}

interface SetFlags extends DetailFlags {
  readonly maxFailures?: string;
  readonly countWindow?: string;
  readonly syncWindow?: string;
  readonly maxAttempts?: string;
  readonly maxLogins?: string;
  readonly hash?: string;
}

async function list(
  operator: Operator,
  serial: string | undefined,
  flags: OwnerFlags & JsonFlags & { type?: string; group?: string; unassigned?: boolean },
): Promise<void> {
  const { user, realm } = flags;
  const type = flags.type === undefined ? undefined : getTokenType(flags.type).name;
  const tokens = findTokens(operator, {
    serial,
    user,
    realm,
    type,
    tokengroup: flags.group,
    assigned: flags.unassigned && false,
  });
  await printList(mapAsync(tokens, tokenJson), flags, TOKEN_TABLE);
}

async function show(operator: Operator, serial: string, flags: JsonFlags): Promise<void> {
  const token = tokenJson(await getToken(operator, serial));
  const { info, ...fields } = token;
  const readable = {
    ...fields,
    user: formatUser(token),
    last_used: localTime(token.last_used),
    valid_from: localTime(token.valid_from),
    valid_until: localTime(token.valid_until),
  };
  const infoFields = Object.entries(info).map(([key, value]) => [`info.${key}`, value] as const);
  await printItem(token, flags, [...Object.entries(readable), ...infoFields]);
}

async function select(operator: Operator, serial: string | undefined, { user, realm }: OwnerFlags) {
  if (user === undefined && (serial === undefined || realm !== undefined)) {
    throw new UsageError("name a token by its serial, or all of a user's with --user");
  }
  if (serial !== undefined) await getToken(operator, serial);
  return { serial, user, realm };
}

const changeAction =
  (change: typeof enableTokens, done: string) =>
  async (operator: Operator, serial: string | undefined, flags: OwnerFlags): Promise<void> => {
    const count = await operator.perform(change, await select(operator, serial, flags));
    print(count === 0 ? "Nothing needed changing." : `${done} ${counted(count, "token")}.`);
  };

const confirmedAction =
  (change: typeof enableTokens, verb: string, loss: string, done: string) =>
  async (operator: Operator, serial: string | undefined, flags: OwnerFlags & ConfirmFlags): Promise<void> => {
    const selection = await select(operator, serial, flags);
    const which = serial === undefined ? `every token of ${flags.user ?? ""}` : `the token ${serial}`;
    await confirm(`${verb} ${which}? ${loss}`, flags);
    print(`${done} ${counted(await operator.perform(change, selection), "token")}.`);
  };

async function resync(operator: Operator, serial: string, flags: { codesStdin?: boolean }): Promise<void> {
  await getToken(operator, serial);
  const input = new SecretInput();
  const source = { flag: "--codes-stdin", fromStdin: flags.codesStdin };
  const otp1 = await input.read({ ...source, name: "first code" });
  const otp2 = await input.read({ ...source, name: "next code" });
  input.refuseRest();
  if (!(await operator.perform(resyncToken, { serial, otp1, otp2 }))) {
    throw new CommandFailed(
      `these are not two successive codes of ${serial}`,
      `try two fresh ones, or search further with 'watchword token set ${serial} --sync-window N'`,
    );
  }
  print(`Resynchronised ${serial}. Its next code will work.`);
}

async function pin(operator: Operator, serial: string, flags: PinFlags & { random?: string }): Promise<void> {
  const { type } = await getToken(operator, serial);
  if (flags.random !== undefined) {
    const changing = operator.perform(setRandomPin, { serial, length: flags.random });
    print(`The new PIN of ${serial} is ${(await withFlagNames({ length: "--random" }, changing)).reveal()}`);
    return;
  }
  const input = new SecretInput();
  const otppin = await readPin(input, getTokenType(type), flags);
  input.refuseRest();
  await withFlagNames(FLAGS_BY_FIELD, operator.perform(setTokenPin, { serial, otppin }));
  print(`${flags.pin ? "Changed" : "Removed"} the PIN of ${serial}.`);
}

async function set(operator: Operator, serial: string, flags: SetFlags): Promise<void> {
  if (Object.keys(flags).length === 0) throw new UsageError("nothing to change was given");
  await getToken(operator, serial);
  const limits = {
    max_failcount: flags.maxFailures,
    count_window: flags.countWindow,
    sync_window: flags.syncWindow,
    count_auth_max: flags.maxAttempts,
    count_auth_success_max: flags.maxLogins,
    hashlib: flags.hash,
  };
  await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(setToken, { serial, ...limits, ...toTokenDetails(flags) }),
  );
  print(`Changed the token ${serial}.`);
}

async function info(
  operator: Operator,
  serial: string,
  key: string,
  value: string | undefined,
  flags: { delete?: boolean },
): Promise<void> {
  if ((value !== undefined) === (flags.delete ?? false)) throw new UsageError("give a value, or --delete");
  await getToken(operator, serial);
  if (value !== undefined) await operator.perform(setTokenInfo, { serial, key, value });
  else if (!(await operator.perform(deleteTokenInfo, { serial, key })))
    throw new CommandFailed(`${serial} has no info '${key}'`);
  print(`Changed the token ${serial}.`);
}

export function define(token: Command): void {
  const selectorCommand = (usage: string, description: string): Command =>
    token
      .command(usage)
      .description(description)
      .option("--user <name>", "the tokens of this user")
      .option("--realm <realm>", "in this realm");

  defineAdd(token);
  defineReplace(token);
  selectorCommand("list [serial]", "list tokens; * is a wildcard")
    .option("--type <type>", "only tokens of this type")
    .option("--group <name>", "only tokens in this token group")
    .option("--unassigned", "only tokens without a user")
    .addOption(jsonOption())
    .action(operatorAction(list));
  token
    .command("show <serial>")
    .description("show a token")
    .addOption(jsonOption())
    .action(operatorAction(show));
  selectorCommand("enable [serial]", "let a token log in again").action(
    operatorAction(changeAction(enableTokens, "Enabled")),
  );
  selectorCommand("disable [serial]", "keep a token from logging in").action(
    operatorAction(changeAction(disableTokens, "Disabled")),
  );
  selectorCommand("reset [serial]", "unlock a token, and clear its failures").action(
    operatorAction(changeAction(resetTokens, "Reset")),
  );
  token
    .command("resync <serial>")
    .description("resynchronise a token with two successive codes")
    .option("--codes-stdin", "read the two codes from standard input")
    .action(operatorAction(resync));
  withPinOptions(token.command("pin <serial>").description("change a token's PIN"))
    .addOption(
      new Option("--random <length>", "make a PIN of this length, and print it").conflicts([
        "pin",
        "pinStdin",
      ]),
    )
    .action(operatorAction(pin));
  withDetailOptions(token.command("set <serial>").description("change a token's note, validity or limits"))
    .option("--max-failures <count>", "how many failures in a row lock it")
    .option("--count-window <count>", "how many codes a hotp token may be ahead")
    .option("--sync-window <count>", "how many codes resync searches")
    .option("--max-attempts <count>", "the number of attempts after which it stops working; 0 for no limit")
    .option("--max-logins <count>", "the number of successful logins after which it stops working")
    .option("--hash <name>", "the hash algorithm of its codes")
    .action(operatorAction(set));
  token
    .command("info <serial> <key> [value]")
    .description("set one key of a token's info")
    .option("--delete", "delete the key instead")
    .action(operatorAction(info));
  defineOwnership(token);
  selectorCommand("unassign [serial]", "make a token a spare, without its PIN")
    .addOption(yesOption())
    .action(operatorAction(confirmedAction(unassignTokens, "Unassign", "The PIN is lost.", "Unassigned")));
  selectorCommand("revoke [serial]", "disable a token permanently")
    .addOption(yesOption())
    .action(operatorAction(confirmedAction(revokeTokens, "Revoke", "That cannot be undone.", "Revoked")));
  defineFindCommands(token);
  defineSeeds(token);
  defineGroups(token);
  selectorCommand("delete [serial]", "delete a token")
    .addOption(yesOption())
    .action(
      operatorAction(
        confirmedAction(deleteTokens, "Delete", "A deleted key cannot be brought back.", "Deleted"),
      ),
    );
}
