import { type DbReader, queryBuilder, statement, type Transaction } from "../db/index.js";

/** What an admin configures in the database. All of it is compiled into memory, so one table serves. */
export interface DefinitionBodies {
  resolver: { readonly type: string; readonly settings: TextMap; readonly sealedSettings: TextMap };
  machine_resolver: DefinitionBodies["resolver"];
  ca: AuthorityBody;
  realm: {
    readonly isDefault: boolean;
    readonly resolvers: readonly { readonly name: string; readonly priority: number | null }[];
  };
  policy: StoredPolicy;
  /** Its name is its number, since titles may repeat and change. */
  event_handler: EventHandlerBody;
  radius_server: {
    readonly host: string;
    readonly port: number;
    readonly sealedSecret: string;
    readonly timeoutSeconds: number;
    readonly attempts: number;
    readonly requireMessageAuthenticator: boolean;
    readonly description: string;
  };
  smtp_server: {
    readonly host: string;
    readonly port: number;
    readonly security: "starttls" | "tls" | "none";
    /** This and the next three are empty where there is none. */
    readonly caFile: string;
    readonly username: string;
    readonly sealedPassword: string;
    readonly sender: string;
    /** With it, the password is Microsoft's client secret or Google's key. Its texts are empty for Google. */
    readonly oauth?: {
      readonly provider: "microsoft" | "google";
      readonly tenant: string;
      readonly clientId: string;
      readonly tokenUrl: string;
    };
    readonly ehloName?: string;
    readonly timeoutSeconds: number;
    readonly description: string;
  };
  sms_gateway: {
    readonly provider: string;
    readonly options: TextMap;
    readonly sealedOptions: TextMap;
    readonly description: string;
  };
  privacyidea_server: {
    readonly url: string;
    readonly verifiesCertificate: boolean;
    /** Empty for the system's CAs. */
    readonly caFile: string;
    readonly timeoutSeconds: number;
    readonly description: string;
  };
  rollout: RolloutBody;
  token_group: { readonly description: string };
  service_id: { readonly description: string };
  subscription: { readonly fields: TextMap };
  setting: { readonly value: string; readonly isPublic?: boolean; readonly isSealed?: boolean };
}

type TextMap = Readonly<Record<string, string>>;

/** It also has a field for each thing that it can match on: see `PolicyBody` in policy/criteria.ts. */
export interface StoredPolicy {
  readonly scope: string;
  readonly action: Readonly<Record<string, string | true>>;
  readonly active: boolean;
  readonly priority: number;
  readonly check_all_resolvers: boolean;
  /** Stored only if it is set. */
  readonly user_case_insensitive?: true;
  readonly description: string;
}

export interface EventHandlerBody {
  readonly title: string;
  readonly events: readonly string[];
  /** Left out: it runs after the event. */
  readonly position?: "pre";
  readonly handler: string;
  readonly action: string;
  readonly active: boolean;
  readonly ordering: number;
  readonly conditions: TextMap;
  readonly options: TextMap;
  readonly sealedOptions: TextMap;
}

export interface RolloutWave {
  readonly name: string;
  /** A list's accounts are in the table `rollout_list`. */
  readonly who: { readonly kind: "realm" | "list" } | { readonly kind: "group"; readonly group: string };
  /** Invitations go out from then on. Before it, its people log in without being told anything. */
  readonly begins: number;
  readonly deadline: number;
}

export interface RolloutBody {
  readonly realm: string;
  /** A draft has no effect. A paused one decides about logins, but sends no mail. */
  readonly state: "draft" | "running" | "paused";
  /** In order of deadline. */
  readonly waves: readonly RolloutWave[];
  readonly exemptGroups: readonly string[];
  /** Who checks the password of someone without a token: `userstore`, a RADIUS server, or `none`. */
  readonly passthru: string;
  /** Of the token that an invitation enrolls. */
  readonly type: string;
  readonly company: string;
  readonly helpDesk: string;
  /** The admin's own paragraph, by language or as `default`. */
  readonly texts: TextMap;
  /** Days before the deadline. */
  readonly reminderDays: readonly number[];
  readonly mailsPerMinute: number;
}

export interface CertificateTemplate {
  readonly days: number;
  /** Both by OpenSSL's names. An extended usage may also be an OID. */
  readonly keyUsage: readonly string[];
  readonly extendedKeyUsage: readonly string[];
  /** Whether users may enroll with it for themselves. */
  readonly isSelfService: boolean;
}

export interface AuthorityBody {
  /** As PEM: the CA's own, then any above it. */
  readonly certificate: string;
  /** PKCS#8 as PEM. */
  readonly sealedKey: string;
  readonly crlDays: number;
  /** A CRL is renewed this long before it runs out. */
  readonly overlapDays: number;
  /** Where certificates say that the CRL and the CA's certificate are. Empty for nowhere. */
  readonly crlUrl: string;
  readonly issuerUrl: string;
  readonly templates: Readonly<Record<string, CertificateTemplate>>;
}

export type DefinitionKind = keyof DefinitionBodies;
export type Definition<K extends DefinitionKind> = DefinitionBodies[K] & {
  readonly id: number;
  readonly name: string;
};
/** By kind, then by name, in order of name. */
export type Definitions = { readonly [K in DefinitionKind]: ReadonlyMap<string, Definition<K>> };

const READ_REVISION = statement<{ revision: number }>("select revision from installation");

export async function readRevision(reader: DbReader): Promise<number> {
  const [row] = await reader.all(READ_REVISION);
  return row?.revision ?? 0;
}

/** Tells other processes to reload, and makes other changes wait until this transaction ends. */
export async function raiseRevision(transaction: Transaction): Promise<void> {
  await transaction.run([statement("update installation set revision = revision + 1")]);
}

export async function readDefinitions(reader: DbReader): Promise<Definitions> {
  const rows = await reader.all(queryBuilder.selectFrom("definition").selectAll().orderBy("name"));
  const ofKind = <K extends DefinitionKind>(kind: K): Map<string, Definition<K>> =>
    new Map(
      rows
        .filter((row) => row.kind === kind)
        .map(({ id, name, body }) => [name, { ...(JSON.parse(body) as DefinitionBodies[K]), id, name }]),
    );
  return {
    resolver: ofKind("resolver"),
    machine_resolver: ofKind("machine_resolver"),
    ca: ofKind("ca"),
    realm: ofKind("realm"),
    policy: ofKind("policy"),
    event_handler: ofKind("event_handler"),
    radius_server: ofKind("radius_server"),
    smtp_server: ofKind("smtp_server"),
    sms_gateway: ofKind("sms_gateway"),
    privacyidea_server: ofKind("privacyidea_server"),
    rollout: ofKind("rollout"),
    token_group: ofKind("token_group"),
    service_id: ofKind("service_id"),
    subscription: ofKind("subscription"),
    setting: ofKind("setting"),
  };
}

/** Adds or replaces, and returns the id. */
export async function writeDefinition<K extends DefinitionKind>(
  transaction: Transaction,
  kind: K,
  name: string,
  content: DefinitionBodies[K],
): Promise<number> {
  const body = JSON.stringify({ ...content, id: undefined, name: undefined });
  const [row] = await transaction.all(
    queryBuilder
      .insertInto("definition")
      .values({ kind, name, body })
      .onConflict((conflict) => conflict.columns(["kind", "name"]).doUpdateSet({ body }))
      .returning("id"),
  );
  return row?.id ?? 0;
}

export async function deleteDefinition(
  transaction: Transaction,
  kind: DefinitionKind,
  name: string,
): Promise<void> {
  await transaction.run([
    queryBuilder.deleteFrom("definition").where("kind", "=", kind).where("name", "=", name),
  ]);
}
