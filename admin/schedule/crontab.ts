// A file in /etc/cron.d. Our lines end in a comment with their name; all others are kept byte for byte.
import {
  chmodSync,
  existsSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { Fault } from "../../engine/base/fault.js";
import { withFileLock } from "../../radius/clients/file/lock.js";

const MAX_FILE_BYTES = 1024 * 1024;
/** Debian's cron refuses a longer one, and with it the whole file. */
const MAX_COMMAND_BYTES = 998;
/** Cron also refuses a file that others may write to. */
export const CRON_FILE_MODE = 0o644;
const OUR_LINE =
  /^[ \t]*(?<when>@\S+|[^\s#]\S*(?:[ \t]+\S+){4})[ \t]+(?<user>\S+)[ \t]+(?<command>\S.*) # watchword:(?<name>[\w-]+)\s*$/s;

export interface CronEntry {
  readonly name: string;
  readonly when: string;
  readonly user: string;
  /** As it stands in the file. */
  readonly command: string;
}

/** In Latin-1, which has a character for each byte. */
type Line = string;

/** Quotes for the shell, and then for cron, to which `%` ends the command and `\\` may be one backslash. */
export function quoteForCron(word: string): string {
  if (/\p{Cc}/u.test(word)) {
    throw new Fault(
      "invalid_input",
      `a line of cron cannot hold the control character in ${JSON.stringify(word)}`,
    );
  }
  if (/^[\w@+=:,./-]+$/.test(word)) return word;
  const escapes: Record<string, string> = { "'": `'"'"'`, "\\": "\\''", "%": "\\%" };
  return `'${word.replace(/['\\%]/g, (sign) => escapes[sign] ?? sign)}'`;
}

/** Stands before the words of a job, and shows which installation it belongs to. */
export const folderFlag = ({ path }: { readonly path: string }): string => ` --dir ${quoteForCron(path)} `;

/** The words that `quoteForCron` was given. Undefined for a command that it has not written. */
export function splitCronCommand(command: string): string[] | undefined {
  const unquote = (quoted: string): string =>
    quoted.replace(/'"'"'|\\''|\\%/g, (escape) => (escape === "\\%" ? "%" : escape.charAt(0)));
  const words = (command.match(/(?:'[^']*'|"'"|[^ '"])+/g) ?? []).map((word) =>
    word.startsWith("'") ? unquote(word.slice(1, -1)) : word,
  );
  return !/\p{Cc}/u.test(command) && words.map(quoteForCron).join(" ") === command ? words : undefined;
}

export function formatCronLine({ name, when, user, command }: CronEntry): Line {
  const marked = `${command} # watchword:${name}`;
  if (Buffer.byteLength(marked) > MAX_COMMAND_BYTES) {
    throw new Fault(
      "invalid_input",
      `the command is longer than the ${MAX_COMMAND_BYTES} bytes that cron reads`,
    );
  }
  return Buffer.from(`${when} ${user} ${marked}`).toString("latin1");
}

export function parseCronLine(line: Line): CronEntry | undefined {
  const {
    name,
    when = "",
    user = "",
    command = "",
  } = OUR_LINE.exec(Buffer.from(line, "latin1").toString())?.groups ?? {};
  return name === undefined ? undefined : { name, when, user, command };
}

export function readLines(file: string): Line[] {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isFile() || stats.size > MAX_FILE_BYTES) {
    throw new Fault("bad_configuration", `${file} is not a regular file of ${MAX_FILE_BYTES} bytes at most`);
  }
  const text = readFileSync(file, "latin1");
  if (text.includes("\0") || text.startsWith("\xef\xbb\xbf")) {
    throw new Fault("bad_configuration", `cron cannot read ${file}: it is UTF-16, or has a byte-order mark`, {
      hint: "save it as plain UTF-8",
    });
  }
  return text === "" ? [] : text.replace(/\n$/, "").split("\n");
}

/** Why cron would skip the whole file as it is. */
export function findFileProblems(file: string): string[] {
  if (!existsSync(file)) return [];
  const { mode, uid, size } = statSync(file);
  return [
    uid !== 0 && "it does not belong to root",
    (mode & 0o022) !== 0 && "others may write to it",
    size > 0 && !readFileSync(file, "latin1").endsWith("\n") && "its last line does not end with a newline",
  ].flatMap((problem) => (problem ? [`cron ignores ${file}: ${problem}`] : []));
}

/** Replaces the file all at once. Cron skips the draft, because its name has a dot. */
export function editLines(file: string, edit: (lines: Line[]) => Line[]): Promise<void> {
  const target = existsSync(file) ? realpathSync(file) : file;
  return withFileLock(target, () => {
    const text = edit(readLines(target))
      .map((line) => `${line}\n`)
      .join("");
    const draft = `${target}.${process.pid}.draft`;
    try {
      writeFileSync(draft, text, { encoding: "latin1", flag: "wx", mode: 0o600, flush: true });
      chmodSync(
        draft,
        (statSync(target, { throwIfNoEntry: false })?.mode ?? CRON_FILE_MODE) & CRON_FILE_MODE,
      );
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
    return Promise.resolve();
  });
}
