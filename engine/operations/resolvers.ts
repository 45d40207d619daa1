import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { Fault, Outage } from "../fault.js";
import { parseFields, switchField, textField } from "../fields.js";
import { sealText } from "../keys/sealed-text.js";
import { RIGHTS } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import { type Definitions, deleteDefinition, writeDefinition } from "../store/definitions.js";
import { build } from "../store/sql.js";
import { openSource, settingPlace, unsealSettings } from "../users/resolver.js";
import type { ResolverType } from "../users/source.js";
import { resolverType } from "../users/types.js";
import type { Call } from "./call.js";
import { existing, nameField, operation } from "./operation.js";

/** Stands for a stored secret in lists, and means "unchanged" when it is sent back. */
export const CENSORED = "__CENSORED__";

export interface ResolverView {
  readonly name: string;
  readonly type: string;
  readonly settings: Readonly<Record<string, string>>;
}

const settingValue = z
  .unknown()
  .transform((value) => (typeof value === "string" ? value : value === null ? "" : JSON.stringify(value)))
  .pipe(textField(10_000) as z.ZodType<string, string>);

/** Settings that are left out keep their stored value, and empty ones are removed. */
const resolverInput = z.object({
  name: nameField,
  type: z.string().optional(),
  settings: z.record(z.string(), settingValue).default({}),
});
type ResolverInput = z.output<typeof resolverInput>;

function movedSetting(
  type: ResolverType,
  before: Readonly<Record<string, string>>,
  after: Record<string, string>,
): string | undefined {
  return type.addressSettings?.find((key) => {
    const field = type.settings.shape[key] as z.ZodType;
    return !isDeepStrictEqual(field.safeParse(before[key]).data, field.safeParse(after[key]).data);
  });
}

async function merged(
  call: Call,
  definitions: Definitions,
  input: ResolverInput,
): Promise<{ type: ResolverType; settings: Record<string, string> }> {
  const old = definitions.resolver.get(input.name);
  const typeName = input.type ?? old?.type;
  if (typeName === undefined) throw new Fault("invalid_input", "Missing parameter: 'type'");
  const type = resolverType(typeName);
  if (old && old.type !== type.name) {
    throw new Fault("already_exists", `the resolver ${input.name} is of the type ${old.type}`);
  }
  const given = Object.entries(input.settings).filter(([, value]) => value !== CENSORED);
  // A secret that is being replaced need not be readable any more.
  const isKept = ([key]: [string, string]): boolean => !given.some(([replaced]) => replaced === key);
  const kept = old && {
    ...old,
    sealedSettings: Object.fromEntries(Object.entries(old.sealedSettings).filter(isKept)),
  };
  const all = {
    ...(kept && (await unsealSettings(call.services.keys, input.name, kept))),
    ...Object.fromEntries(given),
  };
  const settings = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== ""));
  parseFields(type.settings, settings);
  // Otherwise an admin could have a secret, which no route shows, sent to a server of their own.
  const [secret] = Object.keys(kept?.sealedSettings ?? {});
  const moved = old && secret && !call.isLocal && movedSetting(type, old.settings, settings);
  if (moved) throw new Fault("invalid_input", `${secret}: must be given again, because ${moved} has changed`);
  return { type, settings };
}

/** Adds or changes a resolver, and gives its id. */
export const saveResolver = operation("resolver_save", resolverInput, (call, input) => {
  call.note({ resolver: input.name, detail: `set ${Object.keys(input.settings).join(", ")}` });
  call.require(RIGHTS.writeResolvers);
  return call.redefine(async (transaction, latest) => {
    const { type, settings: all } = await merged(call, latest, input);
    const settings: Record<string, string> = {};
    const sealedSettings: Record<string, string> = {};
    for (const [key, value] of Object.entries(all)) {
      if (!type.secretSettings.includes(key)) settings[key] = value;
      else
        sealedSettings[key] = await sealText(
          call.services.keys,
          new Secret(value),
          settingPlace(input.name, key),
        );
    }
    return writeDefinition(transaction, "resolver", input.name, {
      type: type.name,
      settings,
      sealedSettings,
    });
  });
});

export interface ResolverReport {
  readonly works: boolean;
  /** The users found, or -1. Only from a type whose test counts. */
  readonly count?: number;
  /** What was found, or what is wrong. */
  readonly description: string;
}

/** Tries the resolver as `saveResolver` would store it, on connections of its own, and stores nothing. */
export const testResolver = operation(
  "resolver_test",
  resolverInput,
  async (call, input): Promise<ResolverReport> => {
    call.note({ resolver: input.name });
    call.require(RIGHTS.writeResolvers);
    const { database, keys, now, random, log } = call.services;
    const { type, settings } = await merged(call, call.configuration.definitions, input);
    try {
      const source = await openSource(type.name, settings, {
        resolver: input.name,
        database,
        keys,
        now,
        random,
        log,
      });
      const description = await source.test().finally(() => source.close());
      return { works: true, description, count: type.testCounts && Number(/\d+/.exec(description)?.[0]) };
    } catch (error) {
      if (!(error instanceof Outage || error instanceof Fault)) throw error;
      return { works: false, description: error.message, count: type.testCounts && -1 };
    }
  },
);

const resolverFilter = z.object({
  name: z.string().optional(),
  type: z.string().optional(),
  editable: switchField.optional(),
});

export const listResolvers = operation(resolverFilter, async (call, input): Promise<ResolverView[]> => {
  call.require(RIGHTS.readResolvers);
  const { definitions, realms } = call.configuration;
  const isEditable = (name: string): Promise<boolean> =>
    realms.resolver(name).ask(({ editor }) => Promise.resolve(editor !== undefined));
  const views: ResolverView[] = [];
  for (const { name, type, settings, sealedSettings } of definitions.resolver.values()) {
    if (name !== (input.name ?? name) || type !== (input.type ?? type)) continue;
    if (input.editable !== undefined && input.editable !== (await isEditable(name))) continue;
    const censored = Object.keys(sealedSettings).map((key) => [key, CENSORED] as const);
    views.push({ name, type, settings: { ...settings, ...Object.fromEntries(censored) } });
  }
  return views;
});

export const deleteResolver = operation(
  "resolver_delete",
  z.object({ name: nameField }),
  (call, { name }) => {
    call.note({ resolver: name });
    call.require(RIGHTS.deleteResolvers);
    return call.redefine(async (transaction, latest) => {
      const { id } = existing(latest.resolver, "resolver", name);
      const realm = [...latest.realm.values()].find(({ resolvers }) =>
        resolvers.some((each) => each.name === name),
      );
      if (realm)
        throw new Fault("in_use", `The resolver '${name}' is still contained in realm '${realm.name}'.`);
      // A later resolver of this name could give the same ids, and so these tokens, to other people.
      const owned = build.selectFrom("token").select("serial").where("owner_resolver", "=", name).limit(1);
      const [token] = await transaction.all(owned);
      if (token)
        throw new Fault(
          "in_use",
          `users of the resolver '${name}' still own tokens, such as ${token.serial}`,
        );
      await deleteDefinition(transaction, "resolver", name);
      return id;
    });
  },
);
