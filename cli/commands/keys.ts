import { resolve } from "node:path";
import { type Command, Option } from "commander";
import {
  daemonKeys,
  daemonNotRunning,
  dropOldKeys,
  keysStatus,
  setPassphrase,
  unlockDaemon,
} from "../../admin/keys/keys.js";
import { moveKeys, rotateKeys, type Rotation, type RotationOptions } from "../../admin/keys/rotation.js";
import type { Operator } from "../../admin/operator.js";
import { Fault } from "../../engine/base/fault.js";
import { describeSlowDevice, HSM_KEY_TYPES, type HsmKey, hsmPinName } from "../../engine/crypto/index.js";
import { isKeyDroppable, type KeyDestinationInput } from "../../engine/crypto/operations/change.js";
import { describeKeys } from "../../engine/crypto/operations/status.js";
import { COPY_KEYS, describeUsage } from "../../tui/text/keys.js";
import { operatorAction } from "../invocation.js";
import { type JsonFlags, jsonOption } from "../terminal/listing.js";
import { counted, print, printToStderr, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret, SecretInput } from "../terminal/secrets.js";
import { printKeys, progressReporter } from "./keys-view.js";

interface PassphraseFlags {
  readonly passphraseStdin?: boolean;
}

interface ForceFlags {
  readonly force?: boolean;
}

interface DeviceFlags extends ForceFlags {
  readonly library: string;
  readonly token: string;
  readonly keyType?: HsmKey["type"];
  readonly atStartOnly?: true;
  readonly keyLabel?: string;
  readonly pinFile?: string;
  readonly pinStdin?: boolean;
}

const UNLOCK_AT_START = "After each start the daemon answers no login until 'watchword keys unlock'.";

const newPassphrase = ({ passphraseStdin }: PassphraseFlags): Promise<string> =>
  readSecret({ name: "new passphrase", flag: "--passphrase-stdin", fromStdin: passphraseStdin, isNew: true });

async function status(operator: Operator, flags: JsonFlags): Promise<void> {
  await printKeys(await keysStatus(operator), flags);
}

async function unlock(operator: Operator, { passphraseStdin }: PassphraseFlags): Promise<void> {
  let state = await daemonKeys(operator);
  if (!state) throw daemonNotRunning();
  const input = new SecretInput();
  const given = new Set<string>();
  while (state.wanted !== undefined && !given.has(state.wanted)) {
    const name: string = state.wanted;
    given.add(name);
    const secret = await input.read({ name, flag: "--passphrase-stdin", fromStdin: passphraseStdin });
    state = await unlockDaemon(operator, secret, name);
  }
  if (!state.isReady) throw new Fault("bad_configuration", state.problem ?? "the keys cannot be used");
  print(given.size > 0 ? "Unlocked the keys." : "The keys are not locked.");
}

async function passphrase(
  operator: Operator,
  flags: PassphraseFlags & ConfirmFlags & { remove?: boolean },
): Promise<void> {
  const { module, otherNodes } = await operator.perform(describeKeys, {});
  await operator.unlock();
  if (flags.remove) {
    if (module === "passphrase") await confirm("Store the keys without a passphrase?", flags);
    await setPassphrase(operator, undefined);
    print("Removed the passphrase.");
  } else {
    await setPassphrase(operator, await newPassphrase(flags));
    print("Set the passphrase. If it is lost, so are all tokens.", UNLOCK_AT_START);
    printToStderr(
      "Earlier copies of keys/ still open as before. Run 'watchword keys rotate' so that they no longer open the database.",
    );
  }
  if (otherNodes.length > 0)
    printToStderr("Each other node keeps its own key file until you copy this one there.");
}

const toRotationOptions = ({ force }: ForceFlags): RotationOptions => ({
  force,
  onProgress: progressReporter(),
  onWarning: (warning) => warn([warning]),
});

async function printRotation(
  operator: Operator,
  { keyId, resealed, unreadable, problems }: Rotation,
): Promise<void> {
  print(`The key ${keyId} is in use. Re-encrypted ${counted(resealed, "value")}.`, COPY_KEYS);
  for (const key of (await operator.perform(describeKeys, {})).keys) {
    const slowness = key.role === "current" && describeSlowDevice(key.device);
    if (slowness) warn([`${slowness}; move again with --at-start-only`]);
    if (key.role === "old" && !isKeyDroppable(key))
      print(`The key ${key.id} is still needed by ${describeUsage(key)}.`);
  }
  if (unreadable === 0) return;
  warn(problems);
  throw new Fault(
    "bad_configuration",
    `could not read ${counted(unreadable, "value")}, and left each as it was`,
    {
      hint: "delete those tokens and enroll them again, or set those secrets again",
    },
  );
}

async function rotate(operator: Operator, flags: ForceFlags): Promise<void> {
  await printRotation(operator, await rotateKeys(operator, toRotationOptions(flags)));
}

/** Unlocks the present keys first, and only then lets `readDestination` ask for the new passphrase or PIN. */
function moveAction<Flags extends ForceFlags>(
  readDestination: (flags: Flags) => Promise<KeyDestinationInput>,
) {
  return operatorAction(async (operator, flags: Flags) => {
    await operator.unlock();
    const to = await readDestination(flags);
    await printRotation(operator, await moveKeys(operator, to, toRotationOptions(flags)));
    if (to.module === "passphrase" || (to.module === "pkcs11" && to.pin !== undefined))
      print(UNLOCK_AT_START);
  });
}

async function toDevice(flags: DeviceFlags): Promise<KeyDestinationInput> {
  const { token, keyType: type, keyLabel: label, pinStdin: fromStdin } = flags;
  const pinFile = flags.pinFile === undefined ? undefined : resolve(flags.pinFile);
  const device = {
    library: resolve(flags.library),
    token,
    pinFile,
    type,
    label,
    atStartOnly: flags.atStartOnly,
  };
  if (pinFile !== undefined) return { module: "pkcs11", device };
  return {
    module: "pkcs11",
    device,
    pin: await readSecret({ name: hsmPinName(device), flag: "--pin-stdin", fromStdin }),
  };
}

async function drop(operator: Operator, named: string[], flags: ConfirmFlags): Promise<void> {
  const { keys } = await operator.perform(describeKeys, {});
  const ids = named.length > 0 ? named : keys.filter(isKeyDroppable).map(({ id }) => id);
  if (ids.length === 0) {
    print("There is no unused old key.");
    return;
  }
  warn(["older backups still need the old keys; keep a copy of keys/ for as long as you keep those backups"]);
  await confirm(`Drop ${ids.join(", ")}?`, flags);
  await dropOldKeys(operator, ids);
  print(`Dropped ${ids.join(", ")}. Nothing was deleted from an HSM.`);
}

const forceOption = (): Option => new Option("--force", "continue even if other nodes lack the new key");
const passphraseOption = (which: string): Option =>
  new Option("--passphrase-stdin", `read the ${which} from standard input`);

function defineMove(move: Command): void {
  move
    .command("file")
    .description("to a key file without a passphrase")
    .addOption(forceOption())
    .action(moveAction(() => Promise.resolve({ module: "file" })));
  move
    .command("passphrase")
    .description("to a key file under a passphrase")
    .addOption(passphraseOption("new passphrase"))
    .addOption(forceOption())
    .action(
      moveAction(async (flags: PassphraseFlags & ForceFlags) => ({
        module: "passphrase",
        passphrase: await newPassphrase(flags),
      })),
    );
  move
    .command("pkcs11")
    .description("to a hardware security module")
    .requiredOption("--library <file>", "the vendor's PKCS#11 library")
    .requiredOption("--token <label>", "the label of the token")
    .addOption(
      new Option("--key-type <type>", "the kind of key (default: what the device can do)").choices(
        HSM_KEY_TYPES,
      ),
    )
    .option("--at-start-only", "use the device only to unlock the keys at each start, and not for each login")
    .option("--key-label <label>", "use this key of the token (default: generate one)")
    .option("--pin-file <file>", "a file that holds the PIN (default: unlock after each start)")
    .addOption(new Option("--pin-stdin", "read the PIN from standard input").conflicts("pinFile"))
    .addOption(forceOption())
    .action(moveAction(toDevice));
}

export function define(keys: Command): void {
  keys
    .command("status")
    .description("show the module, the daemon's state, and what needs each key")
    .addOption(jsonOption())
    .action(operatorAction(status));
  keys
    .command("unlock")
    .description("give the running daemon the passphrase, or the HSM's PIN")
    .addOption(passphraseOption("passphrase or PIN"))
    .action(operatorAction(unlock));
  keys
    .command("passphrase")
    .description("set, change or remove the passphrase of the key file")
    .addOption(passphraseOption("new passphrase"))
    .addOption(new Option("--remove", "remove the passphrase").conflicts("passphraseStdin"))
    .addOption(yesOption())
    .action(operatorAction(passphrase));
  keys
    .command("rotate")
    .description("change to a new key, or finish a rotation or move")
    .addOption(forceOption())
    .action(operatorAction(rotate));
  defineMove(keys.command("move").description("change to a new key in another module"));
  keys
    .command("drop [ids...]")
    .description("remove old keys that are no longer needed (default: all of them)")
    .addOption(yesOption())
    .action(operatorAction(drop));
}
