// What every command takes from the way in which it was called.
import { resolve } from "node:path";
import type { Command } from "commander";
import type { Operator } from "../admin/operator.js";
import { defaultFolder, type Folder, folderAt } from "../daemon/config/folder.js";
import { type Log, systemEnvironment } from "../engine/base/environment.js";
import { warn } from "./terminal/output.js";

export function resolveFolder(command: Command): Folder {
  const { dir } = command.optsWithGlobals<{ dir?: string }>();
  return dir === undefined ? defaultFolder() : folderAt(dir);
}

/** `watchword token add` */
export const commandPath = (command: Command): string =>
  command.parent ? `${commandPath(command.parent)} ${command.name()}` : command.name();

const ignore = (): void => undefined;

/** A failure reaches the admin as the command's own error, so the engine's notes on it would only repeat it. */
const commandLog: Log = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: (fields, message) => warn([`${message} ${JSON.stringify(fields)}`]),
};

/** Finishes or undoes what a killed command began, and gives notices of that. */
export async function recover(folder: Folder): Promise<string[]> {
  const { recoverInterruptedWork } = await import("../admin/recovery.js");
  return recoverInterruptedWork(folder, systemEnvironment(commandLog));
}

async function shouldRun(operator: Operator, command: Command): Promise<boolean> {
  const { once } = command.optsWithGlobals<{ once?: string }>();
  return once === undefined || (await import("../admin/nodes/once.js")).claimRunOnce(operator, once);
}

/** Makes `work` a command's action. It gets the operator, then the command's arguments, then its flags. */
export function operatorAction<Given extends unknown[]>(
  work: (operator: Operator, ...given: Given) => Promise<void>,
): (this: Command, ...given: Given) => Promise<void> {
  return async function (...given) {
    const { Operator } = await import("../admin/operator.js");
    const { secretAsker } = await import("./terminal/unlocking.js");
    warn(await recover(resolveFolder(this)));
    const operator = new Operator(
      resolveFolder(this),
      { ...systemEnvironment(commandLog), isCommand: true },
      commandPath(this),
      secretAsker(),
    );
    try {
      if (await shouldRun(operator, this)) await work(operator, ...given);
    } finally {
      await operator.close();
    }
  };
}

export const shellQuote = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

/** A clone has the link `./watchword`, because there `npx` would build the project before each command. */
function programName(): string {
  if (process.argv[1] === resolve("watchword")) return "./watchword";
  return process.env.npm_lifecycle_event === undefined ? "watchword" : "npx watchword";
}

/**
 * A command line to suggest to the admin, with `--dir` where it is needed to reach this installation from a new
 * terminal.
 */
export function commandLine(folder: Folder, ...words: string[]): string {
  const isDefault = [defaultFolder({}), defaultFolder()].every(({ path }) => path === folder.path);
  return [programName(), ...[...(isDefault ? [] : ["--dir", folder.path]), ...words].map(shellQuote)].join(
    " ",
  );
}

/** Ignores Ctrl-C and other signals during short work that must not be left half done. */
export async function uninterrupted<Result>(work: () => Promise<Result>): Promise<Result> {
  const signals = ["SIGINT", "SIGTERM", "SIGHUP"];
  for (const signal of signals) process.on(signal, ignore);
  try {
    return await work();
  } finally {
    for (const signal of signals) process.off(signal, ignore);
  }
}
