import { type Config, readConfig } from "../daemon/config/config.js";
import type { Folder } from "../daemon/config/folder.js";
import { openEngine } from "../daemon/service/open-engine.js";
import type { Caller } from "../engine/access/index.js";
import type { Operation } from "../engine/access/operations/operation.js";
import type { OperationInput, OperationRunner } from "../engine/access/operations/runner.js";
import type { Environment } from "../engine/base/environment.js";
import { Outage } from "../engine/base/fault.js";
import type { UnlockSecrets } from "../engine/crypto/index.js";
import { unlockKeysLocally } from "../engine/crypto/operations/status.js";
import type { Engine } from "../engine/engine.js";
import { shellUser, systemAccount } from "./shell-user.js";

/** `action` is what the audit log calls the work, such as `watchword token add`. */
export function localCaller(action: string, variables = process.env): Caller {
  const isScripted = variables.WATCHWORD_EVENT !== undefined;
  // A handler's script is not the work of whoever started the daemon.
  const name = isScripted ? systemAccount() : shellUser(variables);
  return { actor: { kind: "local", name, isScripted }, origin: { action } };
}

/** Gets the secret called `name`, such as "passphrase of the key file". `problem` says why it is needed. */
export type AskSecret = (name: string, problem: string) => Promise<string>;

/** Someone at this host's shell, at work on an installation. Nothing is read or opened before it is needed. */
export class Operator implements OperationRunner {
  readonly folder: Folder;
  readonly environment: Environment;
  readonly caller: Caller;
  /** What they have unlocked the keys with. */
  readonly secrets: UnlockSecrets = new Map();
  readonly #askSecret: AskSecret | undefined;
  #config: Config | undefined;
  #engine: Promise<Engine> | undefined;

  constructor(folder: Folder, environment: Environment, action: string, askSecret?: AskSecret) {
    this.#askSecret = askSecret;
    this.folder = folder;
    this.environment = environment;
    this.caller = localCaller(action);
  }

  get config(): Config {
    return (this.#config ??= readConfig(this.folder));
  }

  /** For an operator who stays while things change. An engine that could not open is then tried again. */
  forgetConfig(): void {
    this.#config = undefined;
    this.#engine?.catch(() => (this.#engine = undefined));
  }

  /** After this operator has written watchword.toml. */
  useConfig(config: Config): void {
    this.forgetConfig();
    this.#config = config;
  }

  /** Call it before asking a person anything, so that they do not type in vain. */
  open(): Promise<Engine> {
    return (this.#engine ??= openEngine(this.config, this.environment, { secrets: this.secrets }));
  }

  /** Asks for whatever the keys want, and says whether they wanted anything. */
  async unlock(): Promise<boolean> {
    const engine = await this.open();
    await engine.keys.refresh();
    const asked = new Set<string>();
    for (;;) {
      const { wanted: name, problem = "" } = await engine.keys.state();
      if (name === undefined || asked.has(name) || !this.#askSecret) return asked.size > 0;
      asked.add(name);
      await engine.perform(this.caller, unlockKeysLocally, {
        name,
        secret: await this.#askSecret(name, problem),
      });
    }
  }

  /** If the operation meets locked keys, it is run again once they are unlocked: nobody types inside a transaction. */
  async perform<Input, Output>(operation: Operation<Input, Output>, input: NoInfer<Input>): Promise<Output> {
    const engine = await this.open();
    if (this.#config) {
      engine.usePublicUrl(this.#config.publicUrl);
      engine.usePhoneUrl(this.#config.phones.publicUrl);
    }
    try {
      return await engine.perform(this.caller, operation, input);
    } catch (error) {
      if (!(error instanceof Outage && error.backend === "locked_keys" && (await this.unlock()))) throw error;
      return engine.perform(this.caller, operation, input);
    }
  }

  async close(): Promise<void> {
    const engine = await this.#engine?.catch(() => undefined);
    await engine?.close();
  }
}

export type { OperationInput };
