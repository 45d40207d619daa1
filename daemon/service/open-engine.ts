import type { Environment } from "../../engine/base/environment.js";
import { makePrivateFolder } from "../../engine/base/files.js";
import { Engine, type EngineOptions } from "../../engine/engine.js";
import { createUpstreamClient } from "../../radius/outbound/upstream.js";
import type { Config } from "../config/config.js";

/** The engine of an installation, for the daemon or for a command. */
export function openEngine(
  config: Config,
  environment: Environment,
  { create, secrets, threads }: Pick<EngineOptions, "create" | "secrets" | "threads"> = {},
): Promise<Engine> {
  const { storage, pinHash, adminRealms, publicUrl } = config;
  // A second node on PostgreSQL starts without `init`, and needs a place for its id.
  if (create || storage.database.dialect === "postgres") makePrivateFolder(config.dataFolder);
  return Engine.open({
    storage,
    pinHash,
    adminRealms,
    publicUrl,
    phones: config.phones,
    templatesFolder: config.folder.templatesFolder,
    scriptsFolder: config.folder.scriptsFolder,
    environment,
    create,
    secrets,
    threads,
    askUpstream: createUpstreamClient(environment.random),
  });
}
