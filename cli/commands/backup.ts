import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { createBackup, MAX_KEPT } from "../../admin/backup/create.js";
import { refuseIfRunning } from "../../admin/backup/exclusive.js";
import { describeOmissions } from "../../admin/backup/omissions.js";
import { readPassphraseFile } from "../../admin/backup/passphrase.js";
import { restoreBackup, type RestoreResult } from "../../admin/backup/restore.js";
import { describeEntry, listUnrestorable } from "../../admin/backup/schedule.js";
import type { ArchiveSource } from "../../admin/backup/unpack.js";
import { type BackupContent, verifyBackup } from "../../admin/backup/verify.js";
import type { Operator } from "../../admin/operator.js";
import { backupFolder, hostConfig } from "../../daemon/config/config.js";
import { isEncrypted, listBackups } from "../../engine/backup/index.js";
import { Secret } from "../../engine/base/secret.js";
import { formatSize } from "../../tui/text/format.js";
import { wholeNumber } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { alignColumns, type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, warn } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret } from "../terminal/secrets.js";
import { isoTime, localTime } from "../terminal/time.js";

interface PassphraseFlags {
  readonly passphraseStdin?: boolean;
  readonly passphraseFile?: string;
}

interface CreateFlags extends PassphraseFlags, JsonFlags {
  readonly keys?: boolean;
  readonly encrypt?: boolean;
  readonly output?: string;
  readonly keep?: number;
}

const KEYS = {
  archive: "in the backup",
  host: "this host's fit",
  none: "not in the backup, and this host's do not fit",
};

async function readPassphrase(flags: PassphraseFlags, { isNew }: { isNew: boolean }): Promise<Secret> {
  if (flags.passphraseFile !== undefined) return readPassphraseFile(flags.passphraseFile);
  const wanted = {
    name: "passphrase of the backup",
    flag: "--passphrase-stdin",
    fromStdin: flags.passphraseStdin,
  };
  return new Secret(await readSecret({ ...wanted, isNew }));
}

async function resolveSource(file: string, flags: PassphraseFlags): Promise<ArchiveSource> {
  const path = resolve(file);
  return {
    path,
    passphrase: (await isEncrypted(path)) ? await readPassphrase(flags, { isNew: false }) : undefined,
  };
}

async function create(operator: Operator, flags: CreateFlags): Promise<void> {
  const { keysFolder } = operator.config.folder;
  const { keys, output, keep } = flags;
  const encrypts = flags.encrypt ?? flags.passphraseStdin ?? flags.passphraseFile !== undefined;
  const passphrase = encrypts ? await readPassphrase(flags, { isNew: true }) : undefined;
  const { path, bytes, manifest, removed, warnings } = await withProgress((onProgress) =>
    createBackup(operator, { keys, passphrase, output, keep, onProgress }),
  );
  warn(warnings);

  if (flags.json) {
    const kind = { keys: manifest.hasKeys, encrypted: encrypts };
    const jobs = listUnrestorable(operator.config, manifest.schedule);
    const omissions = { left_out: manifest.leftOut, needs: manifest.needs, jobs_to_add: jobs };
    print(...jsonLines({ path, bytes, ...kind, ...omissions, removed }));
    return;
  }
  print(`Wrote ${path} (${formatSize(bytes)}).`);
  if (!keys)
    print(`It holds no keys and cannot be restored alone: keep a copy of ${keysFolder} in a safe place.`);
  else if (!encrypts) print("It holds the keys and is not encrypted: whoever reads it can copy every token.");
  print(...describeOmissions(operator.config, manifest), ...removed.map((file) => `Removed ${file}`));
}

async function list(operator: Operator, folder: string | undefined, flags: JsonFlags): Promise<void> {
  const searched = folder === undefined ? backupFolder(operator.config) : resolve(folder);
  const backups = (await listBackups(searched)).map((it) => ({
    path: it.path,
    created: isoTime(it.created),
    bytes: it.bytes,
    keys: it.hasKeys ?? null,
    encrypted: it.isEncrypted,
    problem: it.problem ?? null,
  }));
  await printList(backups, flags, {
    columns: {
      CREATED: (it) => localTime(it.created),
      SIZE: (it) => formatSize(it.bytes),
      KEYS: (it) => it.keys,
      ENCRYPTED: (it) => it.encrypted,
      FILE: (it) => (it.problem === null ? it.path : `${it.path} (unreadable)`),
    },
    none: `There are no backups in ${searched}.`,
  });
}

function describe({ manifest, files, tokens, auditRows, keys }: BackupContent): string[] {
  return alignColumns([
    ["Made", `${localTime(manifest.created)}, of ${manifest.folder}, by release ${manifest.release}`],
    ["Holds", [counted(tokens, "token"), counted(auditRows, "audit row"), counted(files.length, "file")]],
    ["Keys", KEYS[manifest.hasKeys ? "archive" : (keys ?? "none")]],
    ...manifest.outside.map((path) => ["Also holds", path]),
    ...manifest.schedule.map((entry) => ["Also holds", describeEntry(entry)]),
    ...manifest.leftOut.map((path) => ["Left out", path]),
    ...manifest.needs.map((need) => ["Also needs", need]),
  ]);
}

async function verify(operator: Operator, file: string, flags: PassphraseFlags): Promise<void> {
  const source = await resolveSource(file, flags);
  const content = await withProgress((onProgress) => verifyBackup(operator, { ...source, onProgress }));
  print(`${source.path} is intact.`, ...describe(content));
  if (!content.manifest.hasKeys)
    print("It cannot be restored alone: it needs the keys/ of the installation that made it.");
}

function printRestored({
  safetyCopy,
  formerFiles,
  keptAuditLog,
  unknownTokens,
  warnings,
}: RestoreResult): void {
  warn(warnings);
  print(
    `Restored, with ${keptAuditLog ? "this host's" : "the backup's"} audit log. The daemon can be started.`,
  );
  if (safetyCopy !== undefined) print(`The previous state is saved in ${safetyCopy}`);
  if (formerFiles !== undefined) print(`The files that were replaced are in ${formerFiles}`);
  if (unknownTokens === 0) return;
  print(
    `This host does not know how ${counted(unknownTokens, "token")} were used after the backup.`,
    "HOTP codes that were used since then work again until the token's next login. TOTP tokens work from their next code.",
  );
}

async function restore(
  operator: Operator,
  file: string,
  flags: PassphraseFlags & ConfirmFlags & { keepConfig?: boolean },
): Promise<void> {
  await refuseIfRunning(hostConfig(operator.folder).dataFolder);
  const source = await resolveSource(file, flags);
  const restored = await withProgress((onProgress) =>
    restoreBackup(operator, {
      ...source,
      keepConfig: flags.keepConfig,
      onProgress,
      confirm(content) {
        onProgress("");
        print(...describe(content));
        return confirm(
          `Put ${operator.folder.path} back to this backup, and undo every change since?`,
          flags,
        );
      },
    }),
  );
  printRestored(restored);
}

const withPassphraseOptions = (command: Command): Command =>
  command
    .option("--passphrase-stdin", "read the backup's passphrase from standard input")
    .addOption(
      new Option("--passphrase-file <file>", "read the backup's passphrase from this file").conflicts(
        "passphraseStdin",
      ),
    );

export function define(backup: Command): void {
  withPassphraseOptions(
    backup
      .command("create")
      .description("write the database and the configuration into one archive; logins keep working")
      .option("--keys", "include keys/, without which the tokens cannot be read")
      .option("--encrypt", "encrypt it with a passphrase"),
  )
    .option("--output <path>", "a folder, or a new file (default: backups/ in data_dir)")
    .option("--keep <count>", "then keep only this many backups of this kind", wholeNumber(1, MAX_KEPT))
    .addOption(jsonOption())
    .action(operatorAction(create));
  backup
    .command("list [folder]")
    .description("list the backups, oldest first")
    .addOption(jsonOption())
    .action(operatorAction(list));
  withPassphraseOptions(backup.command("verify <file>"))
    .description("check that a backup is intact, and show what it holds")
    .action(operatorAction(verify));
  withPassphraseOptions(backup.command("restore <file>"))
    .description("go back to a backup; the daemon must be stopped")
    .option("--keep-config", "keep this host's watchword.toml, clients, dictionaries and certificate")
    .addOption(yesOption())
    .action(operatorAction(restore));
}
