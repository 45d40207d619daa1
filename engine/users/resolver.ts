import { andThen, type Awaitable } from "../base/awaitable.js";
import { errorMessage, Fault, Outage } from "../base/fault.js";
import { parseFields } from "../base/fields.js";
import type { DefinitionBodies } from "../config/index.js";
import { decryptText, type SecurityModule } from "../crypto/index.js";
import type { GroupSource, UserSource, UserSourceContext } from "./source.js";
import { getResolverType } from "./types.js";

export type ResolverDefinition = DefinitionBodies["resolver"];

export const resolverSettingAssociatedData = (resolver: string, key: string): string =>
  `resolver ${resolver} ${key}`;

/** All of a resolver's settings, the secret ones in clear. */
export async function decryptResolverSettings(
  keys: SecurityModule,
  name: string,
  { settings, sealedSettings }: ResolverDefinition,
  associatedData = resolverSettingAssociatedData,
): Promise<Record<string, string>> {
  const decrypted = { ...settings };
  for (const [key, sealed] of Object.entries(sealedSettings)) {
    decrypted[key] = (await decryptText(keys, sealed, associatedData(name, key))).reveal();
  }
  return decrypted;
}

export function openUserSource(
  typeName: string,
  settings: unknown,
  context: UserSourceContext,
): Promise<UserSource> {
  const type = getResolverType(typeName);
  return type.open(parseFields(type.settings, settings), context);
}

/** A named user store, opened at its first use. */
export class Resolver {
  readonly name: string;
  readonly definition: ResolverDefinition;
  readonly #context: UserSourceContext;
  #source: Awaitable<UserSource> | undefined;
  #ignoresCase = false;
  #groupSource: GroupSource | undefined;

  constructor(definition: ResolverDefinition, context: UserSourceContext) {
    this.name = context.resolver;
    this.definition = definition;
    this.#context = context;
  }

  /** Known once the store has been asked anything. */
  get ignoresCase(): boolean {
    return this.#ignoresCase;
  }

  get groupSource(): GroupSource {
    const { type, settings } = this.definition;
    return (this.#groupSource ??= getResolverType(type).groupSource?.(settings) ?? "none");
  }

  get locksAccounts(): boolean {
    return getResolverType(this.definition.type).locksAccounts === true;
  }

  /** Any error but a `Fault` about the caller's input becomes an outage that names this resolver. */
  ask<Answer>(work: (source: UserSource) => Promise<Answer>): Promise<Answer>;
  ask<Answer>(work: (source: UserSource) => Awaitable<Answer>): Awaitable<Answer>;
  ask<Answer>(work: (source: UserSource) => Awaitable<Answer>): Awaitable<Answer> {
    try {
      const answer = andThen(this.#openOnce(), work);
      return answer instanceof Promise
        ? answer.catch((cause: unknown) => Promise.reject(this.#explain(cause)))
        : answer;
    } catch (cause) {
      return Promise.reject(this.#explain(cause));
    }
  }

  async close(): Promise<void> {
    const opened = this.#source;
    // A login that is still under way must not open connections that nobody would close.
    this.#source = Promise.reject(new Outage("directory", "its settings have just changed"));
    this.#source.catch(() => undefined);
    await Promise.resolve(opened)
      .then((source) => source?.close())
      .catch(() => undefined);
  }

  #explain(cause: unknown): Error {
    if (cause instanceof Fault && cause.code !== "bad_configuration") return cause;
    const backend = cause instanceof Outage ? cause.backend : "directory";
    return new Outage(backend, `resolver ${this.name}: ${errorMessage(cause)}`, { cause });
  }

  #openOnce(): Awaitable<UserSource> {
    if (this.#source) return this.#source;
    const opening = this.#open().then((source) => {
      if (this.#source === opening) this.#source = source;
      return source;
    });
    return (this.#source = opening);
  }

  async #open(): Promise<UserSource> {
    try {
      const settings = await decryptResolverSettings(this.#context.keys, this.name, this.definition);
      const source = await openUserSource(this.definition.type, settings, this.#context);
      this.#ignoresCase = source.ignoresCase;
      return source;
    } catch (cause) {
      this.#source = undefined;
      throw cause instanceof Outage ? cause : new Outage("directory", errorMessage(cause), { cause });
    }
  }
}
