// Tells the audit log what watchword.toml and clients.conf hold whenever they are taken up.
import { createHmac } from "node:crypto";
import { parse } from "smol-toml";
import type { FileEdits } from "../../engine/audit/index.js";
import { type ConfigState, type FlatFields, flattenFields, hiddenValue } from "../../engine/base/changes.js";
import { SECOND } from "../../engine/base/duration.js";
import type { Log } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import { keyFilePaths, readAuditPrivateKey } from "../../engine/crypto/index.js";
import type { Client } from "../../radius/clients/client.js";
import type { Config } from "../config/config.js";

const RETRY_MS = 5 * SECOND;

/** How a file came to be read, for the row's `info`. */
export const TAKEN_UP = {
  start: "taken up at the start",
  running: "taken up while running",
  inPart: "taken up while running; a part of the file needs a restart",
} as const;

type Conceal = (secret: string) => string;

function toSettingsState({ text }: Config, conceal: Conceal): ConfigState {
  const { radius: { reply = [], ...radius } = {}, ...tables } = parse(text.reveal()) as {
    radius?: { reply?: object[] };
  };
  const settings = flattenFields({ ...tables, radius }, (path, json) =>
    path === "database.url" ? conceal(json) : undefined,
  );
  const rules = reply.map((rule, index) => [`reply rule ${index + 1}`, flattenFields(rule)] as const);
  return new Map([["settings", settings], ...rules]);
}

function toClientFields(client: Client, conceal: Conceal): FlatFields {
  const { name, device } = client;
  const fields = {
    ipaddr: client.networks.map(String).sort(),
    proto: client.transport,
    secret: client.secret.reveal(),
    previous_secret: client.previous?.secret.reveal(),
    require_message_authenticator: client.requireMessageAuthenticator,
    limit_proxy_state: client.limitProxyState,
    certificate_name: client.certificateNames,
    disconnect_port: client.disconnectPort,
    profile: device.profile.name,
    ...device.overrides,
    monitor_password: device.settings.monitor_password?.reveal(),
  };
  return flattenFields(fields, (path, json) =>
    /secret$|_password$/.test(path) ? conceal(name + json) : undefined,
  );
}

function toClientsState(clients: readonly Client[], conceal: Conceal): ConfigState {
  // Two blocks may have one name.
  const counts = new Map<string, number>();
  return new Map(
    clients.map((client) => {
      const count = (counts.get(client.name) ?? 0) + 1;
      counts.set(client.name, count);
      return [`client ${client.name}${count > 1 ? ` (${count})` : ""}`, toClientFields(client, conceal)];
    }),
  );
}

/** Nothing waits for it, and it tries again while the database is down. */
export class FileAudit {
  readonly #edits: FileEdits;
  readonly #log: Log;
  readonly #conceal: Conceal;
  /** By file, the newest state that is not yet recorded. */
  readonly #waiting = new Map<string, { state: ConfigState; info: string }>();
  readonly #retries = setInterval(() => this.#flush(), RETRY_MS).unref();
  #flushing: Promise<void> | undefined;

  constructor(edits: FileEdits, { storage }: Config, log: Log) {
    this.#edits = edits;
    this.#log = log;
    // Keyed, so that a copy of the database is no help in guessing a secret. This key is never locked.
    const auditKey = readAuditPrivateKey(keyFilePaths(storage.keysFolder).auditPrivate);
    const key = auditKey.export({ type: "pkcs8", format: "der" });
    this.#conceal = (secret) => hiddenValue(createHmac("sha256", key).update(secret).digest("base64"));
  }

  noteSettings(config: Config, info: string): void {
    this.#waiting.set("watchword.toml", { state: toSettingsState(config, this.#conceal), info });
    this.#flush();
  }

  noteClients(clients: readonly Client[], info: string): void {
    this.#waiting.set("clients.conf", { state: toClientsState(clients, this.#conceal), info });
    this.#flush();
  }

  /** What is still not recorded is found at the next start. */
  async close(): Promise<void> {
    clearInterval(this.#retries);
    await this.#flushing;
  }

  #flush(): void {
    if (this.#waiting.size > 0)
      this.#flushing ??= this.#recordAll().finally(() => (this.#flushing = undefined));
  }

  async #recordAll(): Promise<void> {
    for (const [file, edit] of this.#waiting) {
      this.#waiting.delete(file);
      try {
        await this.#edits.record(file, edit.state, edit.info);
      } catch (error) {
        if (!this.#waiting.has(file)) this.#waiting.set(file, edit);
        this.#log.warn({ file, problem: errorMessage(error) }, "cannot audit the file yet");
        return;
      }
    }
  }
}
