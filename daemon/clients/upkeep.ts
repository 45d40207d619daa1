import { SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import type { Engine } from "../../engine/engine.js";
import type { ClientsWatcher } from "../../radius/clients/watch.js";
import type { Config } from "../config/config.js";
import { ClientsFollower } from "./follower.js";
import { writeFiles, writeThrough } from "./write.js";

const ROUND_MS = SECOND;

/**
 * Follows the other nodes' changes of clients, and saves which secrets devices have used. Resolves after the first
 * round, so that a node which was down never answers under clients that were changed meanwhile.
 */
export async function startClientsUpkeep(
  engine: Engine,
  { folder, storage }: Config,
  environment: Environment,
  inForce: () => ClientsWatcher | undefined,
): Promise<() => Promise<void>> {
  const socket = process.env.WATCHWORD_CLIENTS_SOCKET;
  const write = socket ? writeThrough(socket) : (update: unknown) => writeFiles(folder, update);
  const follower =
    storage.database.dialect === "postgres"
      ? new ClientsFollower({ engine, folder, environment, write, inForce })
      : undefined;
  // Outages of the database and the keys are logged by those who watch them.
  const skip = (error: unknown): void =>
    environment.log.debug({ problem: errorMessage(error) }, "cannot compare clients with the other nodes");
  const saveUses = () => engine.secretUses.save(environment.now()).catch(skip);
  async function runRound(): Promise<void> {
    await follower?.follow().catch(skip);
    await saveUses();
  }

  await runRound();
  let round: Promise<void> | undefined;
  const timer = setInterval(() => void (round ??= runRound().finally(() => (round = undefined))), ROUND_MS);
  return async () => {
    clearInterval(timer);
    await round;
    await saveUses();
  };
}
