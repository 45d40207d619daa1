// The token commands that look for something other than a token's record.
import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { getTokenType } from "../../engine/tokens/index.js";
import { findSerial } from "../../engine/tokens/operations/find-serial.js";
import { getFutureCodes } from "../../engine/tokens/operations/housekeeping/future-codes.js";
import { listChallenges } from "../../engine/tokens/operations/list-challenges.js";
import { MAX_TOKEN_PAGE } from "../../engine/tokens/operations/list-tokens.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, print, warn } from "../terminal/output.js";
import { readSecret } from "../terminal/secrets.js";
import { isoTime, isoTimeOrNull, localTime } from "../terminal/time.js";

interface FindFlags {
  readonly codeStdin?: boolean;
  readonly type?: string;
  readonly serial?: string;
  readonly unassigned?: boolean;
  readonly window?: string;
}

async function find(operator: Operator, { codeStdin, ...flags }: FindFlags): Promise<void> {
  const type = flags.type === undefined ? undefined : getTokenType(flags.type).name;
  await operator.open();
  const otp = await readSecret({ name: "code", flag: "--code-stdin", fromStdin: codeStdin });
  const search = operator.perform(findSerial, { ...flags, type, otp });
  const { serial, count } = await withFlagNames({ window: "--window" }, search);
  if (serial === null)
    throw new CommandFailed(`the code fits none of ${counted(count, "token")}`, "--window looks further");
  print(serial);
}

async function challenges(operator: Operator, pattern: string | undefined, flags: JsonFlags): Promise<void> {
  const { items, total } = await operator.perform(listChallenges, {
    serial: pattern,
    pagesize: MAX_TOKEN_PAGE,
  });
  const rows = items.map((it) => ({ ...it, created: isoTime(it.created), expires: isoTime(it.expires) }));
  await printList(rows, flags, {
    columns: {
      TRANSACTION: (it) => it.transaction_id,
      SERIAL: (it) => it.serial,
      OPENED: (it) => localTime(it.created),
      EXPIRES: (it) => localTime(it.expires),
      "WRONG ANSWERS": (it) => String(it.wrong_answers),
    },
    none: "There are no open challenges.",
  });
  if (total > items.length) warn([`these are the oldest ${items.length} of ${total}`]);
}

export function defineFindCommands(token: Command): void {
  token
    .command("find")
    .description("print the serial of the token that shows a code, and mark the code as used")
    .option("--code-stdin", "read the code from standard input")
    .option("--type <type>", "only tokens of this type")
    .option("--serial <part>", "only serials that hold this text")
    .option("--unassigned", "only tokens without a user")
    .option("--window <count>", "how many codes a hotp token may be ahead (default: 10)")
    .action(operatorAction(find));
  token
    .command("challenges [serial]")
    .description("list the open challenges; * is a wildcard")
    .addOption(jsonOption())
    .action(operatorAction(challenges));
  defineCodes(token);
}

async function printCodes(
  operator: Operator,
  serial: string,
  flags: JsonFlags & { count?: string },
): Promise<void> {
  const fetching = operator.perform(getFutureCodes, { serial, count: flags.count });
  const codes = (await withFlagNames({ count: "--count" }, fetching)).map(
    ({ counter, code, from = null }) => ({
      counter,
      code: code.reveal(),
      from: isoTimeOrNull(from),
    }),
  );
  await printList(codes, flags, {
    columns: { COUNTER: (it) => it.counter, CODE: (it) => it.code, FROM: (it) => localTime(it.from) },
    none: "It has no unused code for the time being.",
  });
}

function defineCodes(token: Command): void {
  token
    .command("codes <serial>")
    .description("print a token's next codes, if a policy of the scope gettoken allows it")
    .option("--count <number>", "how many (default: 1)")
    .addOption(jsonOption())
    .action(operatorAction(printCodes));
}
