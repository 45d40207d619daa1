import { userInfo } from "node:os";
import type { Caller } from "../engine/access/actor.js";
import type { Engine } from "../engine/engine.js";
import type { Environment } from "../engine/environment.js";
import type { Operation } from "../engine/operations/operation.js";
import { type Config, readConfig } from "./config.js";
import type { Folder } from "./folder.js";
import { openEngine } from "./open-engine.js";

function systemAccount(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return `uid ${process.getuid?.() ?? "unknown"}`;
  }
}

/** `action` is what the audit log calls the work, such as `watchword token add`. */
export const localCaller = (action: string): Caller => ({
  actor: { kind: "local", name: systemAccount() },
  origin: { action },
});

/** Someone at this host's shell, at work on an installation. Nothing is read or opened before it is needed. */
export class Operator {
  readonly folder: Folder;
  readonly environment: Environment;
  readonly caller: Caller;
  #config: Config | undefined;
  #engine: Promise<Engine> | undefined;

  constructor(folder: Folder, environment: Environment, action: string) {
    this.folder = folder;
    this.environment = environment;
    this.caller = localCaller(action);
  }

  get config(): Config {
    return (this.#config ??= readConfig(this.folder));
  }

  /** Call it before asking a person anything, so that they do not type in vain. */
  open(): Promise<Engine> {
    return (this.#engine ??= openEngine(this.config, this.environment));
  }

  async perform<Input, Output>(operation: Operation<Input, Output>, input: NoInfer<Input>): Promise<Output> {
    return (await this.open()).perform(this.caller, operation, input);
  }

  async close(): Promise<void> {
    const engine = await this.#engine?.catch(() => undefined);
    await engine?.close();
  }
}

export type InputOf<Wanted> = Wanted extends Operation<infer Input, unknown> ? Input : never;
