// What sslmode means: https://www.postgresql.org/docs/current/libpq-ssl.html
import type { ConnectionOptions, SecureVersion } from "node:tls";
import { rootCertificates } from "node:tls";
import { loadTrustedCertificates, readPem } from "../../base/trust.js";
import { type PostgresHost, type PostgresUrl, unusableUrl } from "./url.js";

type Parameters = PostgresUrl["parameters"];

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
export type SslMode = (typeof SSL_MODES)[number];
/** Values of `ssl` and `sslmode` that libpq or the driver takes for another mode. */
const SYNONYMS: Readonly<Partial<Record<string, SslMode>>> = {
  true: "require",
  1: "require",
  0: "disable",
  false: "disable",
  "no-verify": "require",
};

function findGivenMode(parameters: Parameters): string | undefined {
  if (parameters.get("requiressl") === "1") return parameters.get("sslmode") ?? "require";
  return parameters.get("sslmode") ?? parameters.get("ssl") ?? process.env.PGSSLMODE;
}

/** Whether release 0.1.0 verified the server's certificate and name with this URL. It did in nearly every mode. */
export function wasVerifiedInFirstRelease(parameters: Parameters): boolean {
  const [mode, ssl] = [parameters.get("sslmode"), parameters.get("ssl")];
  const weakerModes =
    parameters.get("uselibpqcompat") === "true" ? ["prefer", "require", "verify-ca"] : ["no-verify"];
  // Its driver went by the first of these that was given.
  if (mode !== undefined) return mode !== "disable" && !weakerModes.includes(mode);
  if (["sslrootcert", "sslcert", "sslkey"].some((key) => parameters.has(key))) return true;
  if (ssl !== undefined) return !["0", "false", "no-verify"].includes(ssl);
  if (parameters.get("sslnegotiation") === "direct") return true;
  return ["prefer", "require", "verify-ca", "verify-full"].includes(process.env.PGSSLMODE ?? "");
}

export function readSslMode(parameters: Parameters, keepsVerifying = false): SslMode {
  if (keepsVerifying && wasVerifiedInFirstRelease(parameters)) return "verify-full";
  const rootFile = parameters.get("sslrootcert");
  const needsTls = parameters.get("sslnegotiation") === "direct";
  const given = findGivenMode(parameters) ?? (rootFile === "system" || needsTls ? "verify-full" : "prefer");
  const mode = SYNONYMS[given] ?? SSL_MODES.find((each) => each === given);
  if (!mode) throw unusableUrl(`sslmode must be one of ${SSL_MODES.join(", ")}`);
  if (mode === "disable") return mode;
  // Anybody can get a certificate from a public CA, so with those only the name proves anything.
  if (rootFile === "system" || (mode === "verify-ca" && rootFile === undefined)) return "verify-full";
  return mode === "require" && rootFile !== undefined && given !== "no-verify" ? "verify-ca" : mode;
}

/** Throws a `Fault` if a file cannot be read. `locate` is for the files of another host. */
function readTlsOptions(
  mode: SslMode,
  parameters: Parameters,
  locate: (path: string) => string,
): ConnectionOptions {
  const read = (key: string): string | undefined => {
    const path = parameters.get(key);
    return path === undefined || path === "system" ? undefined : readPem(locate(path));
  };
  const root = read("sslrootcert");
  const checksIssuer = mode.startsWith("verify") || (mode !== "require" && root !== undefined);
  return {
    ca: root ?? (checksIssuer ? readDefaultCas() : undefined),
    cert: read("sslcert"),
    key: read("sslkey"),
    crl: read("sslcrl"),
    passphrase: parameters.get("sslpassword"),
    minVersion: parameters.get("ssl_min_protocol_version") as SecureVersion | undefined,
    maxVersion: parameters.get("ssl_max_protocol_version") as SecureVersion | undefined,
    rejectUnauthorized: checksIssuer,
    ...(mode !== "verify-full" && { checkServerIdentity: () => undefined }),
  };
}

/** The system's CAs, and those that Node.js trusts by itself. */
const readDefaultCas = (): string[] =>
  [
    loadTrustedCertificates(undefined),
    process.env.NODE_EXTRA_CA_CERTS && readPem(process.env.NODE_EXTRA_CA_CERTS),
  ]
    .filter((pem): pem is string => Boolean(pem))
    .concat(rootCertificates);

/** The ways to try, in order. False is without TLS. */
export function listTlsAttempts(
  mode: SslMode,
  parameters: Parameters,
  locate = (path: string): string => path,
): (ConnectionOptions | false)[] {
  if (mode === "disable") return [false];
  const tls = readTlsOptions(mode, parameters, locate);
  if (mode === "allow") return [false, tls];
  return mode === "prefer" ? [tls, false] : [tls];
}

export const isOnThisHost = ({ host, address }: PostgresHost): boolean =>
  /^(|\/.*|localhost|127\.[\d.]+|::1)$/s.test(address ?? host);
