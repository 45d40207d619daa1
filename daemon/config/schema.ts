import { z } from "#zod";
import { Network } from "../../engine/base/network.js";
import { HASH_SCHEMES } from "../../engine/crypto/index.js";
import { NAME_FIELD_NAMES } from "../../radius/auth/eap/certificate-names.js";
import { METHOD_NAMES } from "../../radius/auth/eap/settings.js";
import { replyRulesSchema } from "../../radius/reply/schema.js";
import { LISTEN_FORMAT, parseEndpoint } from "../../radius/server/listen-address.js";
import { MAX_WORKERS } from "../workers/count.js";
import { auditForwardTable } from "./audit-forward.js";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
const MAX_LIST = 100;

const path = z.string().min(1);
const isEndpoint = (text: string): boolean => parseEndpoint(text) !== undefined;
const oneOrMore = z.union([z.string().transform((item) => [item]), z.array(z.string()).max(MAX_LIST)]);
const endpoints = oneOrMore.refine((all) => all.every(isEndpoint), LISTEN_FORMAT);
const networks = oneOrMore.refine(
  (all) => all.every((each) => Network.parse(each)),
  "must be addresses or subnets",
);

/** A table that is off unless it has keys. Removing its last key leaves its header in the file. */
const optionalTable = <Table extends z.ZodType>(table: Table) =>
  z.preprocess((given) => (JSON.stringify(given) === "{}" ? undefined : given), table.optional());

const eapTable = z
  .strictObject({
    certificate: path,
    key: path,
    methods: z.array(z.enum(METHOD_NAMES)).min(1).max(MAX_LIST).optional(),
    max_tls_version: z.enum(["1.2", "1.3"]).default("1.3"),
    client_ca: path.optional(),
    client_crl: path.optional(),
    user_from: z.enum(NAME_FIELD_NAMES).optional(),
  })
  .refine((eap) => eap.client_ca ?? !(eap.client_crl ?? eap.user_from ?? eap.methods?.includes("tls")), {
    error: "is needed for client_crl, user_from and the method tls",
    path: ["client_ca"],
  });

const radsecTable = z.strictObject({
  listen: endpoints.refine((all) => all.length > 0, "must name an address"),
  certificate: path,
  key: path,
  client_ca: path,
  client_crl: path.optional(),
  max_connections: z.int().min(1).max(10_000).default(256),
  idle_timeout: z.int().min(10).max(86_400).default(300),
  accounting: z.boolean().default(true),
});

const accountingTable = z.strictObject({
  listen: endpoints.default([]),
  keep_days: z.int().min(1).max(3650).default(90),
});

/** Browsers give a page its keys and push messages only over HTTPS, or on this host. */
const isPhoneUrl = (url: string): boolean =>
  /^(https:\/\/[^\s?#@]{1,200}|http:\/\/localhost(:\d+)?\/?)$/.test(url) && URL.canParse(url);

/** As `URL.origin` writes it, since that is what it is compared with. */
const pushService = z
  .string()
  .regex(/^https?:\/\/(\*\.)?[^\s/?#@*]+\/?$/, {
    error: "must be like https://push.example.com",
    abort: true,
  })
  .refine((url) => URL.canParse(url), { error: "is not a URL", abort: true })
  .transform((url) => new URL(url).origin);

const phonesTable = z
  .strictObject({
    listen: z.string().refine(isEndpoint, LISTEN_FORMAT).optional(),
    public_url: z.string().refine(isPhoneUrl, "must be like https://approve.example.com").optional(),
    tls: z.boolean().default(true),
    certificate: path.optional(),
    key: path.optional(),
    trusted_proxies: networks.default([]),
    requests_per_minute: z.int().min(10).max(1_000_000).default(1200),
    push_services: oneOrMore.pipe(z.array(pushService)).default([]),
    push_networks: networks.default([]),
  })
  .refine(({ certificate, key }) => !certificate === !key, "certificate and key go together")
  .refine(({ tls, certificate }) => tls || !certificate, "a certificate has no use with tls = false")
  .refine(({ listen, public_url }) => !listen || public_url, "listen needs public_url, where phones reach it")
  .refine(
    ({ listen, tls, certificate }) => !listen || !tls || certificate,
    "listen needs a certificate that phones trust, or tls = false behind a proxy",
  );

/** `watchword.toml`. Its reference is docs/configuration.md. */
export const configSchema = z.strictObject({
  data_dir: path.default("."),
  pin_hash: z.enum(HASH_SCHEMES).default("hmac-sha256"),
  workers: z.int().min(1).max(MAX_WORKERS).optional(),
  admin_realms: z.array(z.string().trim().toLowerCase().min(1)).max(MAX_LIST).default([]),
  log: z.strictObject({ level: z.enum(LOG_LEVELS).default("info") }).prefault({}),
  database: z
    .strictObject({
      url: z
        .string()
        .regex(/^postgres(ql)?:\/\//, "must begin with postgres://; leave it out for SQLite")
        .optional(),
    })
    .prefault({}),
  http: z
    .strictObject({
      listen: z.string().refine(isEndpoint, LISTEN_FORMAT).optional(),
      tls: z.boolean().default(true),
      certificate: path.optional(),
      key: path.optional(),
      prefix: z
        .string()
        .regex(/^(\/[\w-][\w.-]*)*\/?$/, "must be a path such as /2fa")
        .default(""),
      public_url: z
        .string()
        .regex(/^(https?:\/\/[^\s?#]{1,200})?$/, "must be like https://2fa.example.com")
        .optional(),
      trusted_proxies: networks.default([]),
      remote_user_header: z
        .string()
        .regex(/^[a-z][a-z\d-]*$/i, "must be the name of a header, such as X-Remote-User")
        .optional(),
      signing_key: path.optional(),
      pages: z.boolean().default(true),
      logo: path.optional(),
      style_sheet: path.optional(),
    })
    .refine(({ certificate, key }) => !certificate === !key, "certificate and key go together")
    .refine(
      ({ remote_user_header, trusted_proxies }) => !remote_user_header || trusted_proxies.length > 0,
      "remote_user_header needs trusted_proxies",
    )
    .refine(({ tls, certificate }) => tls || !certificate, "a certificate has no use with tls = false")
    .prefault({}),
  radius: z
    .strictObject({
      listen: endpoints.default([]),
      reject_delay: z.number().min(0).max(10).default(1),
      dictionaries: oneOrMore.default([]),
      reply: replyRulesSchema.default([]),
      eap: optionalTable(eapTable),
      radsec: optionalTable(radsecTable),
      accounting: accountingTable.prefault({}),
    })
    .prefault({}),
  phones: phonesTable.prefault({}),
  audit: z.strictObject({ forward: optionalTable(auditForwardTable) }).prefault({}),
  metrics: z.strictObject({ listen: z.string().refine(isEndpoint, LISTEN_FORMAT).optional() }).prefault({}),
  schedule: z
    .strictObject({
      file: path
        .refine(
          (file) => !/cron\.d\/.*[^\w-]/.test(file),
          "cron skips a name with other signs than letters, digits, _ and -",
        )
        .default("/etc/cron.d/watchword"),
      user: z
        .string()
        .regex(/^[A-Za-z_][\w.-]{0,31}$/, "is not the name of an account")
        .optional(),
    })
    .prefault({}),
});
