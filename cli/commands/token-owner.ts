// The token commands that concern who has a token, and where.
import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { getToken } from "../../admin/tokens/tokens.js";
import { getTokenType } from "../../engine/tokens/index.js";
import {
  assignToken,
  copyTokenPin,
  copyTokenUser,
  setTokenRealms,
} from "../../engine/tokens/operations/assign-token.js";
import { replaceLostToken } from "../../engine/tokens/operations/lost-token.js";
import {
  listUnboundTokens,
  rebindTokens,
  type UnboundToken,
} from "../../engine/tokens/operations/rebind-tokens.js";
import { getUser } from "../../engine/users/operations/list-users.js";
import { type PinFlags, readPin, withPinOptions } from "../enrollment.js";
import { commaList, withFlagNames } from "../flags.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, printToStderr, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { SecretInput } from "../terminal/secrets.js";
import { isoTime, localTime } from "../terminal/time.js";
import { FLAGS_BY_FIELD } from "./token-add.js";

async function assign(
  operator: Operator,
  serial: string,
  user: string,
  flags: PinFlags & { realm?: string; keepPin?: boolean },
): Promise<void> {
  const { type, owner } = await getToken(operator, serial);
  const who = { user, realm: flags.realm };
  await operator.perform(getUser, who);
  const input = new SecretInput();
  // A token that has an owner is refused below, and nobody should think up a PIN for it.
  const pin = (flags.keepPin ?? owner) ? undefined : await readPin(input, getTokenType(type), flags);
  if (!owner) input.refuseRest();
  const { login } = await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(assignToken, { serial, ...who, pin }),
  );
  print(`Assigned ${serial} to ${login}.`);
}

async function realms(
  operator: Operator,
  serial: string,
  names: string[],
  flags: { none?: boolean },
): Promise<void> {
  if (names.length > 0 === (flags.none ?? false)) throw new UsageError("name the realms, or give --none");
  await getToken(operator, serial);
  const now = await operator.perform(setTokenRealms, { serial, realms: commaList(names.join()) });
  print(`${serial} is now in ${now.join(", ") || "no realm"}.`);
}

const copyAction =
  (copy: typeof copyTokenPin, what: string) =>
  async (operator: Operator, from: string, to: string): Promise<void> => {
    for (const serial of [from, to]) await getToken(operator, serial);
    await operator.perform(copy, { from, to });
    print(`${to} now has the ${what} of ${from}.`);
  };

async function lost(operator: Operator, lostSerial: string, flags: JsonFlags): Promise<void> {
  await getToken(operator, lostSerial);
  await uninterrupted(async () => {
    const { serial, password, validUntil } = await operator.perform(replaceLostToken, { serial: lostSerial });
    const end = isoTime(validUntil);
    if (flags.json) {
      print(...jsonLines({ serial, password: password.reveal(), valid_until: end }));
      return;
    }
    printToStderr(
      `Disabled ${lostSerial}. Until ${localTime(end)}, ${serial} takes the old PIN with this password for a code:`,
    );
    print(password.reveal());
  });
}

export function defineOwnership(token: Command): void {
  withPinOptions(token.command("assign <serial> <user>").description("give a spare to a user"))
    .option("--realm <realm>", "the realm of the user")
    .addOption(new Option("--keep-pin", "keep the PIN that the token has").conflicts(["pin", "pinStdin"]))
    .action(operatorAction(assign));
  defineRebinding(token);
  token
    .command("realms <serial> [realms...]")
    .description("set a token's realms; its owner's is always among them")
    .option("--none", "no realm, or only the owner's")
    .action(operatorAction(realms));
  token
    .command("copy-pin <from> <to>")
    .description("give a token the PIN of another")
    .action(operatorAction(copyAction(copyTokenPin, "PIN")));
  token
    .command("copy-user <from> <to>")
    .description("give a spare the user and realms of another token")
    .action(operatorAction(copyAction(copyTokenUser, "user and realms")));
  token
    .command("lost <serial>")
    .description("disable a token, and print a temporary password for its user")
    .addOption(jsonOption())
    .action(operatorAction(lost));
}

function describeRebindProblem({ name, target, disputedBy }: UnboundToken): string {
  if (disputedBy !== null) return `its id is ${disputedBy}'s, so it is rebound only if you name it`;
  if (target) return "";
  return name === null ? "its owner's name is unknown" : "no single account in its realms has this name";
}

async function rebind(
  operator: Operator,
  named: string[],
  flags: ConfirmFlags & JsonFlags & { dryRun?: boolean },
): Promise<void> {
  for (const serial of named) await getToken(operator, serial);
  const isNamed = named.length > 0;
  const { tokens, problems } = await operator.perform(listUnboundTokens, isNamed ? { serials: named } : {});
  if (problems.length > 0 && tokens.length === 0) throw new CommandFailed(problems.join("; "));
  warn(problems.map((problem) => `some tokens could not be checked: ${problem}`));
  const rows = tokens.map((token) => {
    const { serial, resolver, name, target } = token;
    return { serial, resolver, name, target, note: describeRebindProblem(token) };
  });
  await printList(rows, flags, {
    columns: {
      SERIAL: (it) => it.serial,
      OWNER: (it) => it.name,
      RESOLVER: (it) => it.resolver,
      "GOES TO": ({ target }) => target && `${target.login}@${target.realm} in ${target.resolver}`,
      NOTE: (it) => it.note,
    },
    none: "No token has lost its owner.",
  });
  const serials = tokens
    .filter(({ target, disputedBy }) => target && (isNamed || disputedBy === null))
    .map(({ serial }) => serial);
  if (flags.dryRun || serials.length === 0) return;
  await confirm(`A new person can have an old name. Rebind ${counted(serials.length, "token")}?`, flags);
  printToStderr(`Rebound ${counted((await operator.perform(rebindTokens, { serials })).length, "token")}.`);
}

function defineRebinding(token: Command): void {
  token
    .command("rebind [serials...]")
    .description("list tokens that have lost their owner, and give them to the accounts of the same names")
    .option("--dry-run", "only list them")
    .addOption(yesOption())
    .addOption(jsonOption())
    .action(operatorAction(rebind));
}
