// Builds installations in the shapes of privacyIDEA 2.22 and 3.x, with its formats written out once more.
import { createCipheriv, createHash, pbkdf2Sync, randomBytes } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { hashSync } from "@node-rs/argon2";
import Sqlite from "better-sqlite3";
import { initialise } from "#admin/initialise.js";
import { migrate } from "#admin/migrate/migrate.js";
import { Operator } from "#admin/operator.js";
import { folderAt } from "#daemon/config/folder.js";
import { systemEnvironment } from "#engine/base/environment.js";
import { Secret } from "#engine/base/secret.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { FIREWALL, LOCAL, outcome } from "../../support/engine.js";
import { testEnvironment } from "../../support/environment.js";
import { scratch } from "../../support/scratch.js";

export const ENCKEY = Buffer.from(Array.from({ length: 96 }, (_, index) => index));
export const SECRET_KEY = "signs-the-old-api-keys-0123456789";
export const SEED = Buffer.from("12345678901234567890");
const PEPPER = "pepper";

export function encrypt(key, plain, isLegacy) {
  const iv = randomBytes(16);
  const marked = Buffer.concat([Buffer.from(Buffer.from(plain).toString("hex")), Buffer.of(1, 2)]);
  const data = isLegacy ? Buffer.concat([marked], Math.ceil(marked.length / 16) * 16) : Buffer.from(plain);
  const cipher = createCipheriv("aes-256-cbc", key, iv).setAutoPadding(!isLegacy);
  return `${iv.toString("hex")}:${Buffer.concat([cipher.update(data), cipher.final()]).toString("hex")}`;
}

const argon2 = (text) => hashSync(text, { memoryCost: 64, timeCost: 1 });
const passlib = (bytes) => bytes.toString("base64").replaceAll("+", ".").replaceAll("=", "");
const pbkdf2 = (text, salt = randomBytes(10)) =>
  `$pbkdf2-sha512$1000$${passlib(salt)}$${passlib(pbkdf2Sync(text, salt, 1000, 64, "sha512"))}`;

/** A column is text, or with # a number, or with ? a boolean. */
const TABLES = {
  token:
    "serial tokentype description key_enc key_iv pin_hash pin_seed user_pin user_pin_iv #otplen #count #count_window " +
    "#sync_window #failcount #maxfail ?active ?revoked ?locked rollout_state",
  tokeninfo: "#token_id Key Value Type",
  tokenrealm: "#token_id #realm_id",
  realm: "name ?default",
  resolver: "name rtype",
  resolverconfig: "#resolver_id Key Value Type",
  resolverrealm: "#resolver_id #realm_id #priority",
  config: "Key Value Type",
  admin: "username password email",
  policy: "name ?active scope action realm adminrealm resolver user client time ?check_all_resolvers",
  eventhandler: "name ?active #ordering event handlermodule action",
  eventhandleroption: "#eventhandler_id Key Value",
  smtpserver: "identifier server #port username password sender ?tls",
  radiusserver: "identifier server #port secret",
  machineresolver: "name rtype",
  machineresolverconfig: "#resolver_id Key Value Type",
  machinetoken: "#token_id #machineresolver_id machine_id application",
  machinetokenoptions: "#machinetoken_id mt_key mt_value",
  caconnector: "name catype",
  caconnectorconfig: "#caconnector_id Key Value Type",
  pidea_audit: "date action #success user realm action_detail",
  smsgateway: "identifier description providermodule",
  smsgatewayoption: "#gateway_id Key Value Type",
  clientapplication: "ip clienttype",
  users_inside: "username email password",
};
const SHAPES = {
  2.22: { ...TABLES, token: `${TABLES.token} resolver user_id` },
  "3.x": {
    ...TABLES,
    policy: `${TABLES.policy} #priority adminuser pinode user_agents ?user_case_insensitive`,
    eventhandler: `${TABLES.eventhandler} position`,
    tokenowner: "#token_id resolver user_id #realm_id",
    policycondition: "#policy_id section Key comparator Value ?active handle_missing_data",
    customuserattribute: "user_id resolver #realm_id Key Value Type",
    nodename: "name",
    tokencontainer: "serial type",
    tokencontainerstates: "#container_id state",
    tokencontainertoken: "#token_id #container_id",
    serviceid: "name Description",
    tokengroup: "name Description",
    tokentokengroup: "#token_id #tokengroup_id",
  },
};
export const VERSIONS = Object.keys(SHAPES);

function literal(value) {
  if (value === undefined) return "null";
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value);
}

/** The realm `staff` of the flat file's alice (1001), bob and carol, and the admin `boss`. */
export class OldInstallation {
  root = scratch();
  piCfg = join(this.root, "etc/privacyidea/pi.cfg");
  tables = {};
  cfg = "";

  /** `server` has the database's `url` and `name`, and `run(sql)`. Left out, it is SQLite. */
  constructor(version = "3.x", server = undefined) {
    Object.assign(this, { version, server, isLegacy: version === "2.22" });
    this.file("etc/privacyidea/enckey", ENCKEY);
    this.file(
      "etc/privacyidea/users",
      ["alice", "bob", "carol"].map((name, at) => `${name}:x:${1001 + at}:100::/:/bin/false\n`).join(""),
    );
    this.add("realm", { name: "staff", default: true });
    this.resolver("files", "passwdresolver", { fileName: "/etc/privacyidea/users" });
    this.add("admin", {
      username: "boss",
      password: (this.isLegacy ? pbkdf2 : argon2)(`${PEPPER}boss-password`),
    });
  }

  file(path, content, mode) {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), content, { mode });
  }

  add(table, fields) {
    const rows = (this.tables[table] ??= []);
    rows.push({ id: (rows.at(-1)?.id ?? 0) + 1, ...fields });
    return rows.at(-1);
  }

  secret(text) {
    return encrypt(ENCKEY.subarray(32, 64), text, this.isLegacy);
  }

  /** A value in a list is stored as a password. */
  pairs(table, parent, values) {
    for (const [Key, value] of Object.entries(values)) {
      this.add(table, {
        ...parent,
        Key,
        ...(Array.isArray(value) ? { Value: this.secret(value[0]), Type: "password" } : { Value: value }),
      });
    }
  }

  resolver(name, rtype, settings) {
    const { id } = this.add("resolver", { name, rtype });
    this.pairs("resolverconfig", { resolver_id: id }, settings);
    this.add("resolverrealm", { resolver_id: id, realm_id: 1 });
  }

  policy(name, scope, action, more) {
    return this.add("policy", { name, scope, action, active: true, ...more });
  }

  encrypted(text, isLegacy = this.isLegacy) {
    return encrypt(ENCKEY.subarray(0, 32), text, isLegacy);
  }

  keyColumns(key, isLegacy) {
    const [key_iv, key_enc] = this.encrypted(key, isLegacy).split(":");
    return { key_iv, key_enc };
  }

  pinColumns(pin, isLegacy = this.isLegacy) {
    if (!isLegacy) return { pin_hash: argon2(pin) };
    const seed = randomBytes(16);
    return {
      pin_seed: seed.toString("hex"),
      pin_hash: createHash("sha256").update(pin).update(seed).digest("hex"),
    };
  }

  /** Gives its row. Unless told otherwise it is RFC 4226's HOTP token with the PIN `pin`. */
  token(
    serial,
    {
      owner,
      resolver = "files",
      key = SEED.toString("hex"),
      pin = "pin",
      info = {},
      isLegacy,
      ...columns
    } = {},
  ) {
    const usual = {
      tokentype: "hotp",
      otplen: 6,
      count: 0,
      count_window: 10,
      sync_window: 1000,
      maxfail: 10,
      active: true,
    };
    const row = this.add("token", {
      serial,
      ...usual,
      ...this.keyColumns(key, isLegacy),
      ...(columns.pin_hash === undefined && this.pinColumns(pin, isLegacy)),
      ...columns,
    });
    const ownership = owner && { resolver, user_id: String(owner) };
    if (this.isLegacy) Object.assign(row, ownership);
    else if (owner) this.add("tokenowner", { token_id: row.id, realm_id: 1, ...ownership });
    this.add("tokenrealm", { token_id: row.id, realm_id: 1 });
    this.pairs("tokeninfo", { token_id: row.id }, info);
    return row;
  }

  get databaseName() {
    return this.server?.name ?? "/etc/privacyidea/data.sqlite";
  }

  /** Writes pi.cfg, and the database anew. */
  async save() {
    const url = this.server?.url ?? `sqlite:///${this.databaseName}`;
    this.file(
      "etc/privacyidea/pi.cfg",
      `import logging\nSQLALCHEMY_DATABASE_URI = '${url}'\nPI_PEPPER = u"${PEPPER}"\nSECRET_KEY = '${SECRET_KEY}'\nPI_LOGLEVEL = logging.INFO\n${this.cfg}`,
    );
    const sql = Object.entries(SHAPES[this.version]).flatMap(([table, shape]) => {
      const columns = ["#id", ...shape.split(" ")].map((column) => ({
        name: column.replace(/^[#?]/, ""),
        type: { "#": "integer", "?": "boolean" }[column[0]] ?? "text",
      }));
      const rows = (this.tables[table] ?? []).map(
        (row) => `(${columns.map(({ name }) => literal(row[name])).join()})`,
      );
      const parent = columns.some(({ name }) => name === "token_id");
      return [
        `drop table if exists ${table}`,
        `create table ${table} (${columns.map(({ name, type }) => `"${name}" ${type}`).join()}, primary key (id))`,
        ...(parent ? [`create index ${table}_token on ${table} (token_id)`] : []),
        ...(rows.length > 0 ? [`insert into ${table} values ${rows.join()}`] : []),
      ];
    });
    if (this.server) return void (await this.server.run(sql.join(";\n")));
    const file = join(this.root, this.databaseName);
    rmSync(file, { force: true });
    new Sqlite(file).exec(`begin; ${sql.join(";\n")}; commit`).close();
  }
}

/** An empty installation of ours, on SQLite or at `databaseUrl`, and short ways to migrate into it and try it. */
export async function newInstallation(t, databaseUrl) {
  const folder = folderAt(scratch());
  writeFileSync(folder.configFile, databaseUrl ? `[database]\nurl = "${databaseUrl}"\n` : "");
  const environment = systemEnvironment(testEnvironment().log);
  await initialise(folder, environment, LOCAL, { bare: true });
  const operator = new Operator(folder, environment, "test");
  t.teardown(() => operator.close());
  const engine = await operator.open();
  const check = (who, password, more) =>
    engine.logins.check({ origin: FIREWALL, ...who, password: new Secret(password), ...more });
  return {
    folder,
    operator,
    engine,
    check,
    perform: (operation, input = {}) => operator.perform(operation, input),
    async migrate(old, options) {
      await old.save();
      return migrate(operator, { piCfg: old.piCfg, root: old.root, ...options });
    },
    login: (user, password) => outcome(check({ user }, password)),
    token: async (serial) => (await operator.perform(listTokens, { serial })).items[0],
  };
}

export const openDecisions = ({ report }) => [
  ...new Set(report.decisions.filter(({ isAccepted }) => !isAccepted).map(({ id }) => id)),
];
