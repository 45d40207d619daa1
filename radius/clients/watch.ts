import type { Log } from "../../engine/base/environment.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import type { Client, Clients } from "./client.js";
import { readClients } from "./file/read.js";
import { SourceFiles } from "./file/sources.js";

// Polling sees what change events miss: replaced links, mounted volumes, and includes that appear later.
const POLL_MS = 250;

/** A file without clients is put in force all the same, or the last client could never be removed. */
export const NO_CLIENTS = "clients.conf has no client, so every RADIUS request is ignored";

/** The last good clients of clients.conf, which follow each change to it or to its includes. */
export interface ClientsWatcher extends Clients {
  /** Why the files as they are now are not in force, if they are not. */
  readonly problem: string | undefined;
  /** Reads the files now, and resolves host names anew. Never rejects. */
  reload(): Promise<void>;
  close(): void;
}

/** Throws a `Fault` if the files are broken from the start. `onReload` learns of each later set that is put in force. */
export async function watchClients(
  path: string,
  log: Log,
  onReload?: (all: readonly Client[]) => void,
): Promise<ClientsWatcher> {
  let sources: SourceFiles;
  let problem: string | undefined;
  let reloading = Promise.resolve();
  let lastChanges = "";

  async function load(): Promise<Clients> {
    sources = new SourceFiles();
    const { clients, warnings } = await readClients(path, sources);
    for (const warning of warnings) log.warn({ warning }, "clients.conf needs a look");
    if (clients.all.length === 0) log.error({}, NO_CLIENTS);
    return clients;
  }

  let current = await load();

  async function replace(): Promise<void> {
    try {
      current = await load();
      problem = undefined;
      onReload?.(current.all);
      log.info({ clients: current.all.length }, "RADIUS clients reloaded");
    } catch (error) {
      problem = errorMessage(error);
      const hint = error instanceof Fault ? error.hint : undefined;
      log.error({ problem, hint }, "clients.conf is broken; the last good clients stay in force");
    }
  }

  const reload = (): Promise<void> => (reloading = reloading.then(replace));

  const timer = setInterval(() => {
    // A change counts once it has stood for one round, so that a file is not read while half written.
    const changes = sources.changes();
    const settled = changes !== "" && changes === lastChanges;
    lastChanges = changes;
    if (!settled) return;
    sources = new SourceFiles();
    void reload();
  }, POLL_MS).unref();

  return {
    get all(): readonly Client[] {
      return current.all;
    },
    get problem() {
      return problem;
    },
    find: (address, transport) => current.find(address, transport),
    reload,
    close: () => clearInterval(timer),
  };
}
