// `[audit.forward]`: where the audit log is sent as syslog.
import { resolve } from "node:path";
import { createSecureContext, type SecureContext } from "node:tls";
import { z } from "#zod";
import { loadTrustedCertificates } from "../../engine/base/trust.js";
import { readTlsFiles } from "./certificate.js";

const DEFAULT_PORTS = { tcp: 514, udp: 514, tls: 6514 };
const COLLECTOR_URL = /^(tcp|tls|udp):\/\/([\w.-]{1,253}|\[[\da-fA-F:.]+\])(:[1-9]\d*)?\/?$/;

const path = z.string().min(1);

export const auditForwardTable = z
  .strictObject({
    url: z
      .string()
      .refine(
        (url) => COLLECTOR_URL.test(url) && URL.canParse(url),
        "must be like tls://siem.example.com:6514, with tls, tcp or udp",
      ),
    format: z.enum(["json", "cef"]).default("json"),
    framing: z.enum(["newline", "octet-counting"]).optional(),
    ca_file: path.optional(),
    certificate: path.optional(),
    key: path.optional(),
  })
  .refine(({ certificate, key }) => !certificate === !key, "certificate and key go together")
  .refine(
    ({ url, ca_file, certificate }) => url.startsWith("tls:") || !(ca_file ?? certificate),
    "ca_file and certificate have no use without tls://",
  )
  .refine(({ url, framing }) => !url.startsWith("udp:") || !framing, "framing has no use with udp://");

type Table = z.output<typeof auditForwardTable>;

export interface AuditForwardConfig {
  readonly url: string;
  readonly transport: keyof typeof DEFAULT_PORTS;
  readonly host: string;
  readonly port: number;
  readonly format: Table["format"];
  readonly framing: NonNullable<Table["framing"]>;
  /** Undefined for the system's CAs. */
  readonly caFile: string | undefined;
  /** For a collector that wants to know who is sending. */
  readonly clientCertificate: { readonly certificate: string; readonly key: string } | undefined;
}

export function buildAuditForwardConfig(folder: string, table: Table): AuditForwardConfig {
  const { url, format, framing, ca_file, certificate, key } = table;
  const { protocol, hostname, port } = new URL(url);
  const transport = protocol.slice(0, -1) as AuditForwardConfig["transport"];
  return {
    url,
    transport,
    host: hostname.replace(/^\[|\]$/g, ""),
    port: port === "" ? DEFAULT_PORTS[transport] : Number(port),
    format,
    // RFC 5425 requires counting over TLS. Over plain TCP, lines are what every collector takes.
    framing: framing ?? (transport === "tls" ? "octet-counting" : "newline"),
    caFile: ca_file && resolve(folder, ca_file),
    clientCertificate:
      certificate && key
        ? { certificate: resolve(folder, certificate), key: resolve(folder, key) }
        : undefined,
  };
}

export function auditForwardTlsPaths(config: AuditForwardConfig | undefined): string[] {
  const { caFile, clientCertificate } = config ?? {};
  return [caFile, clientCertificate?.certificate, clientCertificate?.key].filter(
    (file) => file !== undefined,
  );
}

export interface Collector extends AuditForwardConfig {
  /** Undefined without TLS. */
  readonly secureContext: SecureContext | undefined;
}

/** Reads the certificates, and throws a `Fault` if one cannot be used. */
export function loadCollector(config: AuditForwardConfig, mapPath = (file: string) => file): Collector {
  const { transport, caFile, clientCertificate } = config;
  if (transport !== "tls") return { ...config, secureContext: undefined };
  const pair =
    clientCertificate &&
    readTlsFiles({
      certificate: mapPath(clientCertificate.certificate),
      key: mapPath(clientCertificate.key),
      isSelfSigned: false,
    });
  const ca = loadTrustedCertificates(caFile && mapPath(caFile));
  return { ...config, secureContext: createSecureContext({ ca, ...pair }) };
}
