// The daemon's modules are imported only once the signals are caught: loading them is most of the start.
import { existsSync } from "node:fs";
import type { Command } from "commander";
import type { Daemon } from "../../daemon/daemon.js";
import type { Folder } from "../../daemon/folder.js";
import { type Environment, systemEnvironment } from "../../engine/environment.js";
import { firstLoginCommands, printInitialised } from "../first-start.js";
import { folderOf, wordsOf } from "../invocation.js";
import { print } from "../terminal/output.js";

/** Keeps signals until they can be acted on. Stopping comes before reloading. */
function catchSignals(): () => Promise<"stop" | "reload"> {
  const pending = new Set<"stop" | "reload">();
  let wake: (() => void) | undefined;
  const wishes = { SIGTERM: "stop", SIGINT: "stop", SIGHUP: "reload" } as const;
  for (const [signal, wish] of Object.entries(wishes)) {
    process.on(signal, () => {
      pending.add(wish);
      wake?.();
    });
  }
  return async () => {
    if (pending.size === 0) await new Promise<void>((resolve) => (wake = resolve));
    if (pending.has("stop")) return "stop";
    pending.clear();
    return "reload";
  };
}

async function setUp(folder: Folder, environment: Environment, action: string): Promise<void> {
  const { initialise } = await import("../../daemon/initialise.js");
  const { localCaller } = await import("../../daemon/operator.js");
  printInitialised(await initialise(folder, environment, localCaller(action), { bare: false }));
}

function printNextSteps(folder: Folder, { radiusAddresses, httpUrl }: Daemon): void {
  const listeners = [
    ...radiusAddresses.map((address) => `${address} (RADIUS)`),
    ...(httpUrl ? [httpUrl] : []),
  ];
  print(`Listening on ${listeners.join(" and ") || "nothing"}. Ctrl-C stops it.`);
  print("In another terminal, add a user and test the login:", "", ...firstLoginCommands(folder), "");
}

async function serve({ init }: { init?: boolean }, command: Command): Promise<void> {
  const nextSignal = catchSignals();
  const [{ readConfig }, { startDaemon }, { daemonLog }] = await Promise.all([
    import("../../daemon/config.js"),
    import("../../daemon/daemon.js"),
    import("../../daemon/log.js"),
  ]);
  const folder = folderOf(command);
  const log = daemonLog("warn");
  const environment = systemEnvironment(log);
  if (init && !existsSync(folder.configFile)) await setUp(folder, environment, wordsOf(command));

  const config = readConfig(folder);
  log.level = config.logLevel;
  const daemon = await startDaemon(config, environment);
  log.info({ radius: daemon.radiusAddresses, http: daemon.httpUrl }, "ready");
  if (init) printNextSteps(folder, daemon);

  while ((await nextSignal()) === "reload") await daemon.reload();
  await daemon.stop();
  log.info({}, "stopped");
}

export function define(command: Command): void {
  command
    .option("--init", "first set the installation up, if it has no watchword.toml")
    .addHelpText("after", "\nSIGTERM and SIGINT stop it, and SIGHUP reloads. It logs JSON to standard error.")
    .action(serve);
}
