// Translates one of privacyIDEA's tokens into what the engine imports.
import type {
  ImportedPin,
  ImportedToken,
  TokenImporter,
  TokenMaterial,
} from "../../engine/backup/operations/import-tokens.js";
import { parseFields } from "../../engine/base/fields.js";
import { secretText } from "../../engine/base/secret.js";
import { isCheckableHash, type OldHash } from "../../engine/crypto/index.js";
import {
  AWAITING_CLIENT,
  AWAITING_CODE,
  getTokenType,
  type TokenOwner,
  UNFINISHED_INFO_KEYS,
  USE_LIMITS,
} from "../../engine/tokens/index.js";
import { oneToken } from "../../engine/tokens/operations/token-access.js";
import { localId } from "./internal-users.js";
import { type OldOwner, type OldToken, parseOldTime } from "./old-token.js";
import type { MigrationRun } from "./run.js";
import type { ConversionContext } from "./token-types.js";
import type { ServerNameResolver } from "./upstreams.js";

const [MAX_COUNT_WINDOW, MAX_SYNC_WINDOW] = [100, 10_000];
/** Token info that has a column here, belongs to a login under way, or is a secret that privacyIDEA left in clear. */
const NOT_COPIED =
  /^(count_auth(_success)?|last_auth|failcounter_exceeded|validity_period_\w+|otp1c|dueDate|session|refilltoken.*|offline_counter|pubKey|public_key|sign_count|(public|private)_key_(server|smartphone)|enrollment_credential|pkcs12|2step_\w+|tan\.tan\d+|multichallenge|(radius|remote)\..+|rollout_state)$/;

export class TokenReader {
  constructor(
    private readonly run: MigrationRun,
    private readonly tokens: TokenImporter,
    private readonly internalResolvers: ReadonlyMap<string, unknown>,
    private readonly resolveServerName: ServerNameResolver,
    private readonly config: ConversionContext["config"],
  ) {}

  /** Before 3.0 an owner has no realm: it is one of the token's that holds the resolver. */
  readOwner({ resolver, id, realm }: OldOwner, realms: readonly string[]): TokenOwner {
    const holding = [...this.tokens.definitions.realm.values()].filter(({ resolvers }) =>
      resolvers.some(({ name }) => name === resolver),
    );
    const fitting =
      holding.find(({ name }) => realms.includes(name))?.name ?? realms[0] ?? holding[0]?.name ?? "";
    return {
      resolver,
      id: this.internalResolvers.has(resolver) ? localId(resolver, id) : id,
      realm: realm ?? fitting,
    };
  }

  /** Throws a `Fault` if the token cannot come over as it is. */
  read(old: OldToken, convert: (context: ConversionContext) => TokenMaterial): ImportedToken {
    const { source, report } = this.run;
    const { serial } = parseFields(oneToken, { serial: old.serial });
    const { row } = old;
    const { resolveServerName, config } = this;
    const info = old.info();
    const note = (text: string): void => report.note(`token ${serial}`, text);
    const enroll: ConversionContext["enroll"] = (parameters, type = old.type) =>
      this.tokens.parseParameters(serial, type, parameters);
    const { definitions } = this.tokens;
    const material = convert({ old, info, source, definitions, resolveServerName, config, enroll, note });

    const [first] = old.owners;
    const owner = first ? this.readOwner(first, old.realms) : null;
    const wasInNoRealm = first !== undefined && first.realm === undefined && old.realms.length === 0;
    if (wasInNoRealm) note("disabled, since it has an owner but was in no realm");
    if (first?.realm !== undefined && !old.realms.includes(first.realm)) {
      const problem = "it is not in its owner's realm, as every token here must be";
      report.decide("tokens:realm", `token ${serial}`, problem, "it joins that realm, and logs in there");
    }
    const countWindow = row.number("count_window", 10);
    if (countWindow > MAX_COUNT_WINDOW) note(`its count window is narrowed to ${MAX_COUNT_WINDOW}`);
    const [failures, maxFailures] = [row.number("failcount"), row.number("maxfail", 10)];
    return {
      serial: old.serial,
      key: material.key,
      certificate: material.certificate,
      pin: this.#readPin(old, note),
      settings: {
        type: old.type,
        description: row.text("description").replaceAll("\0", ""),
        otpLength: material.otpLength,
        countWindow: Math.min(countWindow, MAX_COUNT_WINDOW),
        syncWindow: Math.min(row.number("sync_window", 1000), MAX_SYNC_WINDOW),
        maxFailures,
      },
      state: {
        active: row.flag("active") && !row.flag("locked") && !wasInNoRealm,
        revoked: row.flag("revoked"),
      },
      validity: {
        validFrom: parseOldTime(info.validity_period_start, "validity_period_start"),
        validUntil: parseOldTime(info.validity_period_end, "validity_period_end"),
      },
      ownership: {
        owner,
        realms: [...new Set(owner?.realm ? [owner.realm, ...old.realms] : old.realms)].sort(),
      },
      use: {
        counter: material.counter ?? row.number("count"),
        failures,
        lockedAt:
          failures >= maxFailures ? parseOldTime(info.failcounter_exceeded, "failcounter_exceeded") : null,
        attempts: Number(info.count_auth) || 0,
        successes: Number(info.count_auth_success) || 0,
        lastUsed: parseOldTime(info.last_auth, "last_auth"),
      },
      info: { ...material.info, ...this.#sharedInfo(old), ...this.#rollout(old, note) },
    };
  }

  /** Admins' own keys come along, since policies and event handlers may ask for them. */
  #sharedInfo({ infoRows, type }: OldToken): Record<string, string> {
    const { infoKeys } = getTokenType(type);
    const isCopied = (key: string, value: string): boolean =>
      !NOT_COPIED.test(key) &&
      !Object.hasOwn(infoKeys, key) &&
      !UNFINISHED_INFO_KEYS.includes(key) &&
      (USE_LIMITS.some((limit) => limit === key) ? Number(value) > 0 : value !== "");
    return Object.fromEntries(
      infoRows
        .filter((row) => row.text("Type") !== "password" && isCopied(row.text("Key"), row.text("Value")))
        .map((row) => [row.text("Key"), row.text("Value")]),
    );
  }

  #rollout({ row }: OldToken, note: ConversionContext["note"]): Record<string, string> {
    const state = row.text("rollout_state");
    if (state === "") return {};
    if (state === "enrolled") return { rollout_state: state };
    if (state !== AWAITING_CODE) note("its enrollment was never finished, and must begin again");
    return { rollout_state: state === AWAITING_CODE ? state : AWAITING_CLIENT };
  }

  #readPin({ row }: OldToken, note: ConversionContext["note"]): ImportedPin {
    const stored = row.text("pin_hash");
    if (stored === "") return { kind: "none" };
    if (stored.startsWith("@@"))
      return {
        kind: "clear",
        pin: secretText(this.run.source.cipher.text("token", stored.slice(2), "its PIN")),
      };
    const old: OldHash = {
      hash: stored,
      seed: stored.startsWith("$") ? undefined : row.text("pin_seed").trim(),
    };
    if (isCheckableHash(old)) return { kind: "hash", hash: old };
    note("needs a new PIN, since the old hash has an unknown format");
    return { kind: "unreadable" };
  }
}
