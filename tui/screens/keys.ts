import { resolve } from "node:path";
import {
  daemonKeys,
  daemonNotRunning,
  dropOldKeys,
  keysStatus,
  setPassphrase,
  unlockDaemon,
} from "../../admin/keys/keys.js";
import { moveKeys, rotateKeys } from "../../admin/keys/rotation.js";
import { HSM_KEY_TYPES } from "../../engine/crypto/index.js";
import { isKeyDroppable, type KeyDestinationInput } from "../../engine/crypto/operations/change.js";
import type { KeyView } from "../../engine/crypto/operations/status.js";
import { secretDialog } from "../dialogs/secret.js";
import type { Screen, Session } from "../screen.js";
import { counted, formatDate } from "../text/format.js";
import { COPY_KEYS, describeDaemon, describeHsmKey, describeUsage, MODULES } from "../text/keys.js";
import { confirmationField } from "../widgets/field.js";
import { form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showMessage } from "../widgets/message.js";
import { withProgress } from "../widgets/progress.js";
import { confirm } from "../widgets/question.js";

const UNLOCK_AT_START = "After each start, the daemon answers no login until it is unlocked.";

export async function unlock({ ui, operator }: Session): Promise<string> {
  let state = await daemonKeys(operator);
  if (!state) throw daemonNotRunning();
  while (state.wanted !== undefined) {
    const name: string = state.wanted;
    state = await secretDialog(ui, name, (secret) => unlockDaemon(operator, secret, name));
  }
  return `The daemon is ${describeDaemon(state)}.`;
}

async function changePassphrase({ ui, operator }: Session): Promise<string> {
  await operator.unlock();
  return form(ui, {
    title: "Passphrase of the key file",
    intro: [`If it is lost, so are all tokens. ${UNLOCK_AT_START}`],
    fields: {
      passphrase: {
        label: "Passphrase",
        isSecret: true,
        errorPattern: /passphrase/,
        help: "Left empty, the keys have none.",
      },
      again: confirmationField("passphrase", { when: ({ passphrase }) => passphrase !== "" }),
    },
    async submit({ passphrase }) {
      if (passphrase === "") await confirm(ui, "No passphrase", "Store the keys without a passphrase?");
      await setPassphrase(operator, passphrase || undefined);
      return passphrase === "" ? "Removed the passphrase." : "Set the passphrase.";
    },
  });
}

async function changeKey({ ui, operator }: Session, to?: KeyDestinationInput): Promise<string> {
  const warnings: string[] = [];
  const { keyId, resealed, problems } = await withProgress(ui, "Changing the key", (show) => {
    const options = {
      onProgress: (done: number, total: number) => show(`${done} of ${counted(total, "token")}`),
      onWarning: (warning: string) => void warnings.push(warning),
    };
    return to ? moveKeys(operator, to, options) : rotateKeys(operator, options);
  });
  await showMessage(ui, `The key ${keyId} is in use`, [
    `Re-encrypted ${counted(resealed, "value")}.`,
    ...[COPY_KEYS, ...warnings].map((it) => alertLine("warning", it)),
    ...problems.map((it) => alertLine("bad", it)),
  ]);
  return "Changed the key.";
}

async function rotate(session: Session): Promise<string> {
  await confirm(session.ui, "Rotate", "Change to a new key? Logins keep working meanwhile.");
  await session.operator.unlock();
  return changeKey(session);
}

async function move(session: Session): Promise<string> {
  await session.operator.unlock();
  const only = (wanted: string) => ({
    when: ({ module }: Readonly<Record<string, string>>) => module === wanted,
  });
  const [forPassphrase, forHsm] = [only("passphrase"), only("pkcs11")];
  return form(session.ui, {
    title: "Move the keys",
    fields: {
      module: { label: "To", choices: MODULES },
      passphrase: {
        ...forPassphrase,
        label: "Passphrase",
        isSecret: true,
        isRequired: true,
        help: UNLOCK_AT_START,
      },
      again: confirmationField("passphrase", forPassphrase),
      library: { ...forHsm, label: "Library", isRequired: true, help: "The vendor's PKCS#11 library." },
      token: { ...forHsm, label: "Token", isRequired: true, help: "Its label." },
      type: {
        ...forHsm,
        label: "Key type",
        choices: { any: "what the device can do", aes: "AES", rsa: "RSA" },
      },
      label: { ...forHsm, label: "Key label", help: "Left empty, a key is generated." },
      pinFile: {
        ...forHsm,
        label: "PIN file",
        help: "Without one, the daemon must be unlocked after each start.",
      },
      pin: {
        label: "PIN",
        isSecret: true,
        isRequired: true,
        when: (it) => forHsm.when(it) && it.pinFile === "",
      },
      use: {
        ...forHsm,
        label: "Ask the device",
        choices: { always: "at each login", start: "only at each start" },
        help: "A smart card, such as a Nitrokey, is too slow for each login.",
      },
    },
    submitLabel: "move",
    submit({ module, passphrase, library, token, type, label, pinFile, pin, use }) {
      if (module !== "pkcs11")
        return changeKey(session, module === "file" ? { module } : { module: "passphrase", passphrase });
      const device = {
        library: resolve(library),
        token,
        type: HSM_KEY_TYPES.find((each) => each === type),
        atStartOnly: use === "start" ? (true as const) : undefined,
        label: label || undefined,
        pinFile: pinFile ? resolve(pinFile) : undefined,
      };
      return changeKey(session, { module, device, pin: pin || undefined });
    },
  });
}

async function drop({ ui, operator }: Session, { id }: KeyView): Promise<string> {
  await confirm(
    ui,
    "Drop a key",
    `Drop ${id}? Backups that were made with this key cannot be read without it.`,
  );
  await dropOldKeys(operator, [id]);
  return `Dropped ${id}.`;
}

export const keysScreen = (session: Session): Screen =>
  listScreen<KeyView>(session, {
    commands: "watchword keys",
    title: () => "Keys",
    async load() {
      const { module, daemon, unfinished, keys } = await keysStatus(session.operator);
      const notes = labelled([
        ["Kept in", MODULES[module]],
        ["Daemon", describeDaemon(daemon)],
        ["Rotation", unfinished && "unfinished; r finishes it"],
      ]);
      return { items: keys.toReversed(), notes };
    },
    getKey: (it) => it.id,
    columns: {
      KEY: (it) => it.id,
      ROLE: (it) => it.role,
      MADE: (it) => (it.created === undefined ? "" : formatDate(it.created)),
    },
    empty: "",
    details: (it) =>
      labelled([
        ["Needed by", describeUsage(it)],
        ["In the HSM", it.device && describeHsmKey(it.device)],
      ]),
    actions: [
      session.action("u", "unlock", () => unlock(session)),
      session.action("p", "passphrase", () => changePassphrase(session)),
      session.action("r", "rotate", () => rotate(session)),
      session.action("m", "move", () => move(session)),
    ],
    itemActions: (key) =>
      isKeyDroppable(key) ? [session.action("x", "drop", () => drop(session, key))] : [],
  });
