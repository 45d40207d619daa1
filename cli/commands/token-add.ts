import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  detectKeyFormat,
  findToken,
  getToken,
  KEY_FORMATS,
  type KeyFormat,
} from "../../admin/tokens/tokens.js";
import {
  addressParameter,
  getTokenType,
  hasTextKey,
  isAppType,
  isEnrolledInBrowser,
  isHalfEnrolled,
  takesKey,
  type TokenType,
} from "../../engine/tokens/index.js";
import { enrollToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import type { TokenView } from "../../engine/tokens/operations/list-tokens.js";
import { getUser } from "../../engine/users/operations/list-users.js";
import {
  DEFAULT_TOKEN_TYPE,
  enrolledJson,
  type PinFlags,
  printEnrolled,
  readPin,
  TOKEN_TYPE_HELP,
  withPinOptions,
} from "../enrollment.js";
import { collectRepeated, parseAssignments, withFlagNames } from "../flags.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption } from "../terminal/listing.js";
import { jsonLines, print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret, SecretInput } from "../terminal/secrets.js";

export interface DetailFlags {
  readonly description?: string;
  readonly validFrom?: string;
  readonly validUntil?: string;
}

interface AddFlags extends DetailFlags, PinFlags, ConfirmFlags, JsonFlags {
  readonly type?: string;
  readonly realm?: string;
  readonly serial?: string;
  readonly replace?: boolean;
  readonly keepPin?: boolean;
  readonly twoStep?: boolean;
  readonly askKey?: boolean;
  readonly keyStdin?: boolean;
  readonly keyFormat?: KeyFormat;
  readonly digits?: string;
  readonly hash?: string;
  readonly period?: string;
  readonly to?: string;
  readonly set?: string[];
  readonly secretStdin?: boolean;
}

export const FLAGS_BY_FIELD = {
  description: "--description",
  validity_period_start: "--valid-from",
  validity_period_end: "--valid-until",
  max_failcount: "--max-failures",
  count_window: "--count-window",
  sync_window: "--sync-window",
  count_auth_max: "--max-attempts",
  count_auth_success_max: "--max-logins",
  hashlib: "--hash",
  timeStep: "--period",
  email: "--to",
  phone: "--to",
  otpkey: "the key",
  otppin: "the PIN",
  pin: "the PIN",
};

export function withDetailOptions(command: Command): Command {
  return command
    .option("--description <text>", "a note on the token")
    .option("--valid-from <time>", "such as 2031-05-17 or 2031-05-17T18:00; empty for no limit")
    .option("--valid-until <time>", "as for --valid-from; a date includes its whole day");
}

export function toTokenDetails({
  description,
  validFrom,
  validUntil,
}: DetailFlags): Record<string, string | undefined> {
  return { description, validity_period_start: validFrom, validity_period_end: validUntil };
}

const hasOwnKey = ({ askKey, keyStdin }: AddFlags): boolean => askKey ?? keyStdin ?? false;

/** The engine passes over parameters that a type does not read. */
function refuseUnusedFlags(type: TokenType, flags: AddFlags): void {
  const { name, kind } = type;
  const addressKey = addressParameter(type);
  if (type.command) throw new UsageError(`a ${name} token is enrolled by 'watchword ${type.command}'`);
  if (isEnrolledInBrowser(type)) throw new UsageError(`a ${name} token is enrolled in a browser`);
  if (flags.to !== undefined && !addressKey) throw new UsageError(`a ${name} token sends nothing`);
  if (
    kind !== "code" &&
    ((hasOwnKey(flags) && !takesKey(type)) ||
      flags.hash ||
      (flags.digits && !addressKey && kind !== "delegate"))
  ) {
    throw new UsageError(`a ${name} token has no ${addressKey ? "key" : "key, digits"} or hash to choose`);
  }
  if (hasTextKey(type) && (flags.digits || flags.hash || flags.keyFormat)) {
    throw new UsageError(`a ${name} token's key is a password, and has no digits, hash or format`);
  }
  if (hasOwnKey(flags) && !takesKey(type)) throw new UsageError(`a ${name} token's key cannot be chosen`);
  if (flags.twoStep && !isAppType(type)) throw new UsageError(`a ${name} token is not enrolled in two steps`);
  if (flags.period !== undefined && !("timeStep" in type.infoKeys))
    throw new UsageError(`a ${name} token has no period`);
  if (flags.keyFormat && !hasOwnKey(flags))
    throw new UsageError("--key-format needs --ask-key or --key-stdin");
}

async function tokenToReplace(operator: Operator, flags: AddFlags): Promise<TokenView | undefined> {
  if (flags.replace && flags.serial === undefined) throw new UsageError("--replace needs --serial");
  const old = flags.serial === undefined ? undefined : await findToken(operator, flags.serial);
  if (old && !flags.replace)
    throw new CommandFailed(`the token ${old.serial} exists already`, "--replace gives it a new key");
  if (!old && flags.keepPin) throw new UsageError("--keep-pin needs --replace, and a token that exists");
  return old;
}

async function readKey(input: SecretInput, type: TokenType, flags: AddFlags): Promise<object> {
  if (!hasOwnKey(flags)) return { genkey: true, "2stepinit": flags.twoStep };
  const otpkey = await input.read({
    name: "key",
    flag: "--key-stdin",
    fromStdin: flags.keyStdin,
    isNew: true,
  });
  if (hasTextKey(type)) return { otpkey };
  return { otpkey, otpkeyformat: flags.keyFormat ?? detectKeyFormat(otpkey) };
}

function addressInput(type: TokenType, { to }: AddFlags): object {
  const name = addressParameter(type);
  return name === undefined ? {} : { [name]: to };
}

/** The type's own parameters: a secret one is asked for, and the others come with `--set`. */
async function readParameters(
  input: SecretInput,
  { name, parameters = [] }: TokenType,
  flags: AddFlags,
): Promise<object> {
  const open = parameters.filter(({ isSecret }) => !isSecret).map((each) => each.name);
  const given = parseAssignments(flags.set);
  const [unknown] = given.find(([key]) => !open.includes(key)) ?? [];
  if (unknown !== undefined)
    throw new UsageError(
      `a ${name} token has no parameter '${unknown}'`,
      `it has: ${open.join(", ") || "none"}`,
    );
  for (const secret of parameters.filter(({ isSecret }) => isSecret)) {
    given.push([
      secret.name,
      await input.read({ name: secret.name, flag: "--secret-stdin", fromStdin: flags.secretStdin }),
    ]);
  }
  return Object.fromEntries(given);
}

async function add(operator: Operator, user: string | undefined, flags: AddFlags): Promise<void> {
  const { realm, serial } = flags;
  const old = await tokenToReplace(operator, flags);
  const type = getTokenType(flags.type ?? old?.type ?? DEFAULT_TOKEN_TYPE);
  refuseUnusedFlags(type, flags);
  await (user === undefined ? operator.open() : operator.perform(getUser, { user, realm }));
  if (old) await confirm(`Replace the token ${old.serial}? Its present key is lost.`, flags);

  const input = new SecretInput();
  const key = await readKey(input, type, flags);
  const own = await readParameters(input, type, flags);
  const pin = flags.keepPin ? undefined : await readPin(input, type, flags);
  input.refuseRest();

  const codes = {
    otplen: flags.digits,
    hashlib: flags.hash,
    ...(flags.period !== undefined && { timeStep: flags.period }),
    ...addressInput(type, flags),
  };
  const token = { type: type.name, user, realm, serial, pin, replace: old !== undefined };
  await uninterrupted(async () => {
    const enrolling = operator.perform(enrollToken, {
      ...own,
      ...token,
      ...key,
      ...codes,
      ...toTokenDetails(flags),
    });
    const enrolled = await withFlagNames(FLAGS_BY_FIELD, enrolling);
    // A key that came from elsewhere is in its token already.
    const shown = hasOwnKey(flags) ? { ...enrolled, key: undefined } : enrolled;
    if (flags.json) print(...jsonLines(enrolledJson(shown)));
    else await printEnrolled(shown);
  });
}

async function finish(operator: Operator, serial: string, flags: { keyStdin?: boolean }): Promise<void> {
  if (!isHalfEnrolled(await getToken(operator, serial)))
    throw new CommandFailed(`${serial} waits for no second step`);
  const otpkey = await readSecret({ name: "app's part", flag: "--key-stdin", fromStdin: flags.keyStdin });
  await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(enrollToken, { serial, otpkey, otpkeyformat: "base32check" }),
  );
  print(`Enrolled the token ${serial}.`);
}

export function defineAdd(token: Command): void {
  const command = token
    .command("add [user]")
    .description("enroll a token, and show its QR code; without a user, a spare")
    .option("--type <type>", TOKEN_TYPE_HELP)
    .option("--realm <realm>", "the realm of the user or the spare")
    .option("--serial <serial>", "use this serial instead of a generated one")
    .option("--replace", "give the token of that serial a new key");
  withDetailOptions(withPinOptions(command))
    .addOption(new Option("--keep-pin", "with --replace: keep the PIN").conflicts(["pin", "pinStdin"]))
    .option("--ask-key", "ask for the token's own key instead of making one")
    .option("--key-stdin", "read that key from standard input, before the PIN")
    .addOption(
      new Option("--two-step", "let the app add a part to the key; 'token finish' takes it").conflicts([
        "askKey",
        "keyStdin",
      ]),
    )
    .addOption(
      new Option("--key-format <format>", "the key's format, if it could be either").choices(KEY_FORMATS),
    )
    .addOption(new Option("--digits <count>", "the length of a code").choices(["6", "8"]))
    .addOption(
      new Option("--hash <name>", "the hash algorithm of the codes").choices(["sha1", "sha256", "sha512"]),
    )
    .option("--to <address>", "the mail address or phone number for its codes (default: the user's)")
    .option("--set <key=value>", "one of the type's own parameters; may be repeated", collectRepeated)
    .option("--secret-stdin", "read the type's secret parameter from standard input, after the key")
    .option("--period <seconds>", "the time between the codes of a totp or daypassword token")
    .addOption(yesOption())
    .addOption(jsonOption())
    .action(operatorAction(add));
  token
    .command("finish <serial>")
    .description("end a two-step enrollment with the part that the app shows")
    .option("--key-stdin", "read that part from standard input")
    .action(operatorAction(finish));
}
