// Local admins, and the API keys that privacyIDEA issued.
import { adminPlace } from "../../engine/access/admins.js";
import { OLD_KEY_ROLES, OLD_SIGNING_SECRET, oldKeysName } from "../../engine/access/inherited-keys.js";
import { DAY } from "../../engine/duration.js";
import { Fault } from "../../engine/fault.js";
import { isCheckable, type OldHash, sealOldHash } from "../../engine/keys/inherited-hash.js";
import { sealedSetting } from "../../engine/operations/system-config.js";
import { deleteDefinition, writeDefinition } from "../../engine/store/definitions.js";
import { build } from "../../engine/store/sql.js";
import { bringAll, NONE_TAKEN, type Run } from "./run.js";

/** What privacyIDEA falls back on. Everybody knows them. */
const BUILT_IN = { pepper: "Never know...", secret: "t0p s3cr3t" };
const MIN_SECRET_BYTES = 16;
/** Each key has an end of its own. This one is the row's. */
const KEYS_LAST_MS = 3650 * DAY;

export async function bringAdmins(run: Run): Promise<void> {
  const { transaction, services } = run.batch;
  const { cfg, database } = run.source;
  const pepper = cfg.text("PI_PEPPER") ?? BUILT_IN.pepper;
  const ours = await transaction.all(build.selectFrom("admin").select("name"));
  const remove = (name: string): Promise<unknown> =>
    transaction.run([build.deleteFrom("admin").where("name", "=", name)]);
  await bringAll(
    run,
    { kind: "admin", taken: new Set(ours.map(({ name }) => name)), remove },
    (await database.rows("admin")).map((row) => {
      const name = row.text("username");
      return {
        name,
        isHarmless: true,
        read() {
          const old = { hash: row.text("password"), pepper };
          if (!/^\w[\w.-]{0,63}$/.test(name))
            throw new Fault("invalid_input", "an admin's name has letters, digits, '_', '.' and '-'");
          if (!isCheckable(old))
            throw new Fault("invalid_input", "the password's hash has an unknown format");
          return { old, email: row.text("email") };
        },
        async save({ old, email }: { old: OldHash; email: string }) {
          const hash = await sealOldHash(services.keys, old, adminPlace(name));
          await remove(name);
          await transaction.run([
            build.insertInto("admin").values({ name, email, password_hash: hash, created: services.now() }),
          ]);
        },
      };
    }),
  );
}

export async function bringApiKeys(run: Run): Promise<void> {
  const { transaction, services } = run.batch;
  const names = OLD_KEY_ROLES.map(oldKeysName);

  function read(): string {
    const secret = run.source.cfg.bytes("SECRET_KEY") ?? Buffer.from(BUILT_IN.secret);
    if (secret.length < MIN_SECRET_BYTES) {
      throw new Fault(
        "invalid_input",
        "it is so short that anyone could make a key; make new ones with 'watchword api-key create'",
      );
    }
    run.report.note("API keys", `they keep working until you revoke ${names.join(" and ")}`);
    return secret.toString("base64");
  }

  async function remove(): Promise<void> {
    await deleteDefinition(transaction, "setting", OLD_SIGNING_SECRET);
    await transaction.run([build.deleteFrom("api_key").where("name", "in", names)]);
  }

  async function save(secret: string): Promise<void> {
    await remove();
    await writeDefinition(
      transaction,
      "setting",
      OLD_SIGNING_SECRET,
      await sealedSetting(services.keys, OLD_SIGNING_SECRET, secret),
    );
    const shared = {
      key_id: services.keys.currentKeyId,
      created: services.now(),
      expires: services.now() + KEYS_LAST_MS,
    };
    const rows = OLD_KEY_ROLES.map((role) => ({
      ...shared,
      role,
      id: oldKeysName(role),
      name: oldKeysName(role),
    }));
    await transaction.run([build.insertInto("api_key").values(rows)]);
  }

  await bringAll(run, { kind: "API secret", taken: NONE_TAKEN, remove }, [
    { name: "SECRET_KEY", isHarmless: true, read, save },
  ]);
}
