import { z } from "zod";
import { HASH_SCHEMES } from "../engine/keys/hashing.js";
import { replyRulesSchema } from "../radius/reply/schema.js";
import { endpointIn, LISTEN_FORMAT } from "../radius/server/listen-address.js";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
const MAX_LIST = 100;

const path = z.string().min(1);
const isEndpoint = (text: string): boolean => endpointIn(text) !== undefined;
const oneOrMore = z.union([z.string().transform((item) => [item]), z.array(z.string()).max(MAX_LIST)]);

/** `watchword.toml`. Its reference is docs/configuration.md. */
export const configSchema = z.strictObject({
  data_dir: path.default("."),
  pin_hash: z.enum(HASH_SCHEMES).default("hmac-sha256"),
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
    })
    .refine(({ certificate, key }) => !certificate === !key, "certificate and key go together")
    .refine(({ tls, certificate }) => tls || !certificate, "a certificate has no use with tls = false")
    .prefault({}),
  radius: z
    .strictObject({
      listen: oneOrMore.refine((all) => all.every(isEndpoint), LISTEN_FORMAT).default([]),
      reject_delay: z.number().min(0).max(10).default(1),
      dictionaries: oneOrMore.default([]),
      reply: replyRulesSchema.default([]),
    })
    .prefault({}),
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
