import { Fault, messageOf, Outage } from "../fault.js";
import { parseFields } from "../fields.js";
import { openText } from "../keys/sealed-text.js";
import type { SecurityModule } from "../keys/security-module.js";
import type { DefinitionBodies } from "../store/definitions.js";
import type { SourceContext, UserSource } from "./source.js";
import { resolverType } from "./types.js";

export type ResolverDefinition = DefinitionBodies["resolver"];

export const settingPlace = (resolver: string, key: string): string => `resolver ${resolver} ${key}`;

/** All of a resolver's settings, the secret ones in clear. */
export async function unsealSettings(
  keys: SecurityModule,
  name: string,
  { settings, sealedSettings }: ResolverDefinition,
  placeOf = settingPlace,
): Promise<Record<string, string>> {
  const unsealed = { ...settings };
  for (const [key, sealed] of Object.entries(sealedSettings)) {
    unsealed[key] = (await openText(keys, sealed, placeOf(name, key))).reveal();
  }
  return unsealed;
}

export function openSource(typeName: string, settings: unknown, context: SourceContext): Promise<UserSource> {
  const type = resolverType(typeName);
  return type.open(parseFields(type.settings, settings), context);
}

/** A named user store, opened at its first use. */
export class Resolver {
  readonly name: string;
  readonly definition: ResolverDefinition;
  readonly #context: SourceContext;
  #source: Promise<UserSource> | undefined;
  #ignoresCase = false;

  constructor(definition: ResolverDefinition, context: SourceContext) {
    this.name = context.resolver;
    this.definition = definition;
    this.#context = context;
  }

  /** Known once the store has been asked anything. */
  get ignoresCase(): boolean {
    return this.#ignoresCase;
  }

  /** Whatever goes wrong, short of a refusal of the caller's input, is an outage that names this resolver. */
  async ask<Answer>(question: (source: UserSource) => Promise<Answer>): Promise<Answer> {
    try {
      return await question(await (this.#source ??= this.#open()));
    } catch (cause) {
      if (cause instanceof Fault && cause.code !== "bad_configuration") throw cause;
      const backend = cause instanceof Outage ? cause.backend : "directory";
      throw new Outage(backend, `resolver ${this.name}: ${messageOf(cause)}`, { cause });
    }
  }

  async close(): Promise<void> {
    const opened = this.#source;
    // A login that is still under way must not open connections that nobody would close.
    this.#source = Promise.reject(new Outage("directory", "its settings have just changed"));
    this.#source.catch(() => undefined);
    await opened?.then((source) => source.close()).catch(() => undefined);
  }

  async #open(): Promise<UserSource> {
    try {
      const settings = await unsealSettings(this.#context.keys, this.name, this.definition);
      const source = await openSource(this.definition.type, settings, this.#context);
      this.#ignoresCase = source.ignoresCase;
      return source;
    } catch (cause) {
      this.#source = undefined;
      throw cause instanceof Outage ? cause : new Outage("directory", messageOf(cause), { cause });
    }
  }
}
