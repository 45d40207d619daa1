import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import type { z } from "#zod";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";
import { replaceFile } from "../../engine/base/files.js";
import type { Network } from "../../engine/base/network.js";
import { Secret } from "../../engine/base/secret.js";
import { readTextFile, withOwnLineEnds } from "../../engine/base/text-file.js";
import type { StorageConfig } from "../../engine/config/index.js";
import type { HashScheme } from "../../engine/crypto/index.js";
import type { ReplyRuleSettings } from "../../radius/reply/schema.js";
import { type Endpoint, parseListenAddress } from "../../radius/server/listen-address.js";
import { type AuditForwardConfig, buildAuditForwardConfig } from "./audit-forward.js";
import type { TlsFiles } from "./certificate.js";
import { describeIssue } from "./errors.js";
import type { Folder } from "./folder.js";
import { buildPhonesConfig, parseNetworks, type PhonesConfig } from "./phones.js";
import { buildRadiusServices, type RadiusServices } from "./radius.js";
import { configSchema, type LOG_LEVELS } from "./schema.js";

export const MAX_CONFIG_BYTES = 1024 * 1024;

/** `watchword.toml`, checked, with its defaults filled in and its paths made absolute. */
export interface Config {
  readonly folder: Folder;
  /** The file as it was read. It may hold the database's password. */
  readonly text: Secret;
  readonly dataFolder: string;
  readonly storage: StorageConfig;
  readonly pinHash: HashScheme;
  /** Left out, the number follows the machine. */
  readonly workers: number | undefined;
  /** The text that gave the settings which need a restart. A reload changes `text`, and leaves this. */
  readonly startText: Secret;
  readonly adminRealms: readonly string[];
  /** What mailed links begin with. Empty allows no links, and undefined leaves it to the setting `recovery.url`. */
  readonly publicUrl: string | undefined;
  readonly logLevel: (typeof LOG_LEVELS)[number];
  readonly http?: {
    readonly listen: Endpoint;
    readonly tls?: TlsFiles;
    readonly prefix: string;
    readonly trustedProxies: readonly Network[];
    readonly remoteUserHeader?: string;
    readonly signingKeyFile?: string;
    /** The admin's own logo and style sheet. Undefined if the browser pages are off. */
    readonly pages?: { readonly logo?: string; readonly styleSheet?: string };
  };
  readonly radius: RadiusServices & {
    readonly listen: readonly string[];
    readonly rejectDelayMs: number;
    readonly dictionaries: readonly string[];
    readonly reply: readonly ReplyRuleSettings[];
  };
  readonly phones: PhonesConfig;
  readonly auditForward: AuditForwardConfig | undefined;
  readonly metrics: Endpoint | undefined;
  /** Without `user`, jobs run as the owner of the data folder. */
  readonly schedule: { readonly file: string; readonly user?: string };
}

type Settings = z.output<typeof configSchema>;

function readSettings(file: string, text: string): Settings {
  let table: unknown;
  try {
    table = parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file.
    const [problem = ""] = error.message.replace("Invalid TOML document: ", "").split("\n");
    throw new Fault("bad_configuration", `${file}:${error.line}: ${problem}`);
  }
  const result = configSchema.safeParse(table);
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 5)
    .map((issue) => describeIssue(issue, configSchema, file, text));
  throw new Fault("bad_configuration", problems.join("; "));
}

function buildHttpConfig(folder: Folder, http: Settings["http"]): Config["http"] {
  const { listen, tls, certificate, key, prefix, trusted_proxies, signing_key, pages, logo, style_sheet } =
    http;
  if (listen === undefined) return undefined;
  const files: TlsFiles = {
    certificate: resolve(folder.path, certificate ?? join(folder.keysFolder, "https.crt")),
    key: resolve(folder.path, key ?? join(folder.keysFolder, "https.key")),
    isSelfSigned: certificate === undefined,
  };
  return {
    listen: parseListenAddress(listen),
    tls: tls ? files : undefined,
    prefix: prefix.replace(/\/$/, ""),
    trustedProxies: parseNetworks(trusted_proxies),
    remoteUserHeader: http.remote_user_header,
    signingKeyFile: signing_key && resolve(folder.path, signing_key),
    pages: pages
      ? {
          logo: logo && resolve(folder.path, logo),
          styleSheet: style_sheet && resolve(folder.path, style_sheet),
        }
      : undefined,
  };
}

export function parseConfig(folder: Folder, text: string): Config {
  const settings = readSettings(folder.configFile, text);
  const { data_dir, pin_hash, admin_realms, log, database, http, radius, phones, audit, metrics, schedule } =
    settings;
  const dataFolder = resolve(folder.path, data_dir);
  return {
    folder,
    text: new Secret(text),
    dataFolder,
    storage: {
      database:
        database.url === undefined
          ? { dialect: "sqlite", file: join(dataFolder, "watchword.db") }
          : { dialect: "postgres", url: new Secret(database.url) },
      keysFolder: folder.keysFolder,
      nodeFile: join(dataFolder, "node-id"),
    },
    pinHash: pin_hash,
    workers: settings.workers,
    startText: new Secret(text),
    adminRealms: admin_realms,
    publicUrl: http.public_url,
    logLevel: log.level,
    http: buildHttpConfig(folder, http),
    radius: {
      listen: radius.listen,
      rejectDelayMs: radius.reject_delay * SECOND,
      dictionaries: radius.dictionaries.map((path) => resolve(folder.path, path)),
      reply: radius.reply,
      ...buildRadiusServices(folder.path, radius),
    },
    phones: buildPhonesConfig(folder.path, phones),
    auditForward: audit.forward && buildAuditForwardConfig(folder.path, audit.forward),
    metrics: metrics.listen === undefined ? undefined : parseListenAddress(metrics.listen),
    schedule: { ...schedule, file: resolve(folder.path, schedule.file) },
  };
}

export function readConfigText(folder: Folder): string {
  if (!existsSync(folder.configFile)) {
    throw new Fault("bad_configuration", `there is no installation in ${folder.path}`, {
      hint: "run 'watchword init', name another folder with --dir, or use an account that may read this one",
    });
  }
  return readTextFile(folder.configFile, MAX_CONFIG_BYTES);
}

/** Keeps the file's kind of line ends. */
export function writeConfigText({ configFile }: Folder, text: string): void {
  replaceFile(configFile, withOwnLineEnds(configFile, text));
}

export const readConfig = (folder: Folder): Config => parseConfig(folder, readConfigText(folder));

/** An empty host has the defaults, and so SQLite in its own folder. */
export const hostConfig = (folder: Folder): Config =>
  existsSync(folder.configFile) ? readConfig(folder) : parseConfig(folder, "");

export const backupFolder = ({ dataFolder }: Config): string => join(dataFolder, "backups");
