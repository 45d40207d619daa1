import { basename } from "node:path";
import { createBackup } from "../../admin/backup/create.js";
import { describeOmissions } from "../../admin/backup/omissions.js";
import { refuseIfRunning } from "../../admin/backup/exclusive.js";
import { restoreBackup, type RestoreResult } from "../../admin/backup/restore.js";
import type { ArchiveSource } from "../../admin/backup/unpack.js";
import { type BackupContent, verifyBackup } from "../../admin/backup/verify.js";
import { backupFolder } from "../../daemon/config/config.js";
import { listBackups, type StoredBackup } from "../../engine/backup/index.js";
import { Secret } from "../../engine/base/secret.js";
import type { Screen, Session } from "../screen.js";
import { type Line, styledSpan } from "../terminal/cells.js";
import { counted, formatMinute, formatSize } from "../text/format.js";
import type { Ui } from "../ui.js";
import { confirmationField, YES_OR_NO } from "../widgets/field.js";
import { form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showMessage } from "../widgets/message.js";
import { withProgress } from "../widgets/progress.js";
import { confirm } from "../widgets/question.js";

const WITHOUT_KEYS = "It holds no keys and cannot be restored alone: keep a copy of keys/ in a safe place.";
const OPEN_KEYS = "It holds the keys and is not encrypted: whoever reads it can copy every token.";

const yesOrNo = (value: boolean | undefined): string =>
  value === undefined ? "unknown" : value ? "yes" : "no";

function cautions({ hasKeys, isEncrypted }: Pick<StoredBackup, "hasKeys" | "isEncrypted">): Line[] {
  if (hasKeys === false) return [alertLine("warning", WITHOUT_KEYS)];
  return hasKeys && !isEncrypted ? [alertLine("warning", OPEN_KEYS)] : [];
}

async function create({ ui, operator }: Session): Promise<string> {
  const { path, bytes, manifest, warnings, isEncrypted } = await form(ui, {
    title: "Back up now",
    intro: ["Logins keep working meanwhile."],
    fields: {
      keys: {
        label: "With keys",
        choices: YES_OR_NO,
        value: "no",
        help: "Without the keys, a backup cannot be restored alone.",
      },
      passphrase: {
        label: "Passphrase",
        isSecret: true,
        errorPattern: /passphrase/,
        help: "Encrypts the backup. Left empty, it is not encrypted.",
      },
      again: confirmationField("passphrase", { when: ({ passphrase }) => passphrase !== "" }),
    },
    submitLabel: "back up",
    async submit({ keys, passphrase }) {
      const options = {
        keys: keys === "yes",
        passphrase: passphrase === "" ? undefined : new Secret(passphrase),
      };
      const made = await withProgress(ui, "Backing up", (onProgress) =>
        createBackup(operator, { ...options, onProgress }),
      );
      return { ...made, isEncrypted: passphrase !== "" };
    },
  });
  await showMessage(ui, "The backup is made", [
    `${path} (${formatSize(bytes)})`,
    ...cautions({ hasKeys: manifest.hasKeys, isEncrypted }),
    ...[...describeOmissions(operator.config, manifest), ...warnings].map((it) => alertLine("warning", it)),
  ]);
  return "Backed up.";
}

/** Asks for the passphrase if there is one, and again if it is wrong. */
function withPassphrasePrompt<Result>(
  ui: Ui,
  title: string,
  { path, isEncrypted }: StoredBackup,
  read: (source: ArchiveSource) => Promise<Result>,
): Promise<Result> {
  const run = (passphrase?: Secret) =>
    withProgress(ui, title, (onProgress) => read({ path, passphrase, onProgress }));
  if (!isEncrypted) return run();
  return form(ui, {
    title: "The backup is encrypted",
    fields: {
      passphrase: { label: "Passphrase", isSecret: true, isRequired: true, errorPattern: /passphrase/ },
    },
    submitLabel: "open",
    submit: ({ passphrase }) => run(new Secret(passphrase)),
  });
}

const contentLines = ({ manifest, tokens, auditRows, files, keys }: BackupContent): Line[] =>
  labelled([
    ["Made", `${formatMinute(Date.parse(manifest.created))}, by release ${manifest.release}`],
    [
      "Holds",
      [counted(tokens, "token"), counted(auditRows, "audit row"), counted(files.length, "file")].join(", "),
    ],
    [
      "Keys",
      manifest.hasKeys ? "in the backup" : `not in the backup; this host's ${keys ? "fit" : "do not fit"}`,
    ],
  ]);

async function verify({ ui, operator }: Session, backup: StoredBackup): Promise<void> {
  const content = await withPassphrasePrompt(ui, "Verifying", backup, (source) =>
    verifyBackup(operator, source),
  );
  await showMessage(ui, "The backup is intact", contentLines(content));
}

function restoredLines({ safetyCopy, formerFiles, unknownTokens, warnings }: RestoreResult): Line[] {
  const unknown = `This host does not know how ${counted(unknownTokens, "token")} were used after the backup. HOTP codes that were used since then work again until the token's next login.`;
  return [
    "The daemon can be started.",
    ...(safetyCopy === undefined ? [] : [`The previous state is saved in ${safetyCopy}`]),
    ...(formerFiles === undefined ? [] : [`The files that were replaced are in ${formerFiles}`]),
    ...[...warnings, ...(unknownTokens > 0 ? [unknown] : [])].map((it) => alertLine("warning", it)),
  ];
}

async function restore(session: Session, backup: StoredBackup): Promise<string> {
  const { ui } = session;
  await refuseIfRunning(session.operator.config.dataFolder);
  const agree = (content: BackupContent) =>
    confirm(
      ui,
      "Restore",
      ...contentLines(content),
      "",
      "Go back to this backup, and undo every change since?",
    );
  // The database and the keys are about to be replaced under whoever has them open.
  await session.reopen();
  const restored = await withPassphrasePrompt(ui, "Restoring", backup, (source) =>
    restoreBackup(session.operator, { ...source, confirm: agree }),
  ).finally(() => session.reopen());
  await showMessage(ui, "The backup is restored", restoredLines(restored));
  return "Restored.";
}

export const backupsScreen = (session: Session): Screen =>
  listScreen<StoredBackup>(session, {
    commands: "watchword backup",
    title: () => "Backups",
    load: async () => ({ items: (await listBackups(backupFolder(session.operator.config))).reverse() }),
    getKey: (it) => it.path,
    columns: {
      MADE: (it) => formatMinute(it.created),
      SIZE: (it) => (it.problem === undefined ? formatSize(it.bytes) : styledSpan("bad", "unreadable")),
      KEYS: (it) => yesOrNo(it.hasKeys),
      ENCRYPTED: (it) => yesOrNo(it.isEncrypted),
    },
    empty: "There are no backups yet. Press b to make one, and see Schedule for one every night.",
    details: (it) => [
      basename(it.path),
      ...(it.problem === undefined ? cautions(it) : [alertLine("bad", it.problem)]),
    ],
    actions: [session.action("b", "back up now", () => create(session))],
    itemActions: (backup) => [
      session.action("t", "verify", () => verify(session, backup)),
      session.action("r", "restore", () => restore(session, backup)),
    ],
  });
