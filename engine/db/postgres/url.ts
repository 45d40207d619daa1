// Reads a connection URL as libpq does. The driver's own reader knows one host only, and gives sslmode other meanings.
import { Fault } from "../../base/fault.js";
import { percentDecode } from "../../base/percent-decode.js";
import { Secret } from "../../base/secret.js";

const MAX_HOSTS = 16;
const MAX_URL_LENGTH = 8192;
const STRAY_PERCENT = /%(?![\da-f]{2})/i;

/** Those that take effect. The last five are not libpq's, but the driver has always taken them. */
const PARAMETERS = [
  ...["host", "hostaddr", "port", "dbname", "user", "password", "passfile", "options", "connect_timeout"],
  ...["application_name", "fallback_application_name", "keepalives_idle", "channel_binding"],
  ...["sslmode", "ssl", "requiressl", "sslrootcert", "sslcert", "sslkey", "sslpassword", "sslcrl"],
  ...["sslnegotiation", "ssl_min_protocol_version", "ssl_max_protocol_version", "uselibpqcompat"],
  ...["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout", "query_timeout"],
];
/** Parameters that ask for what happens anyway, if they have one of these values. */
const AS_IT_IS: Readonly<Partial<Record<string, readonly string[]>>> = {
  target_session_attrs: ["any", "primary", "read-write"],
  client_encoding: ["utf8", "utf-8", "auto"],
  gssencmode: ["disable", "prefer"],
  load_balance_hosts: ["disable"],
  keepalives: ["1"],
  sslsni: ["1"],
  sslcompression: ["0"],
};

export interface PostgresLocation {
  readonly dialect: "postgres";
  readonly url: Secret;
  /** How many logins may use at once. Left out: eight. */
  readonly connections?: number;
  /** On a node from release 0.1.0, a URL that verified the server then goes on doing so, whatever its sslmode. */
  readonly keepsVerifying?: boolean;
}

export interface PostgresHost {
  /** For messages. */
  readonly name: string;
  /** A host name, an address or a socket's folder. Empty if the URL names none. */
  readonly host: string;
  /** Where to connect in place of `host`, which is then only the name in the certificate. */
  readonly address?: string;
  readonly port: number;
}

export interface PostgresUrl {
  readonly hosts: readonly PostgresHost[];
  readonly password: Secret | undefined;
  /** The last value of each, with the user and the database of the URL as `user` and `dbname`. It may hold `sslpassword`. */
  readonly parameters: ReadonlyMap<string, string>;
  readonly warnings: readonly string[];
}

const ENCODING_HINT = "in a password, write # as %23, / as %2F, ? as %3F, @ as %40 and % as %25";

/** No message quotes the URL: any part of one that is misread may be part of the password. */
export const unusableUrl = (problem: string, hint?: string): Fault =>
  new Fault("bad_configuration", `database.url cannot be used: ${problem}`, { hint });

/** libpq refuses a URL with a stray percent sign. The driver took it, and then decoded only pairs of digits. */
function createDecoder(url: string): (text: string) => string {
  return STRAY_PERCENT.test(url) ? (text) => text.replace(/(%\d\d)+/g, percentDecode) : percentDecode;
}

/** The last `@` before the path ends the password, whatever that holds. */
function splitUrl(url: string): { userInfo: string; hosts: string; path: string; query: string } {
  const rest = url.replace(/^postgres(ql)?:\/\//, "");
  const authority = rest.slice(0, rest.search(new RegExp(`/|\\?(${PARAMETERS.join("|")})=|$`)));
  const at = authority.lastIndexOf("@");
  const [, hosts = "", path = "", query = ""] = /^([^/?]*)\/?([^?]*)\??(.*)$/s.exec(rest.slice(at + 1)) ?? [];
  return { userInfo: rest.slice(0, Math.max(at, 0)), hosts, path, query };
}

function readPort(text: string): number {
  const port = text === "" ? Number(process.env.PGPORT ?? 5432) : /^\d+$/.test(text) ? Number(text) : 0;
  if (port >= 1 && port <= 65_535) return port;
  throw unusableUrl(
    "a port is not a number from 1 to 65535, or the password is not percent-encoded",
    ENCODING_HINT,
  );
}

function readHosts(list: readonly string[], parameters: ReadonlyMap<string, string>): PostgresHost[] {
  const pairs = list.map((item) => /^(?:\[([^\]]*)\]|([^:]*))(?::(.*))?$/s.exec(item) ?? []);
  const given = (key: string): string[] | undefined => parameters.get(key)?.split(",");
  const addresses = given("hostaddr") ?? [];
  const names = given("host") ?? pairs.map(([, bracketed, plain]) => bracketed ?? plain ?? "");
  const ports = given("port") ?? pairs.map((pair) => pair[3] ?? "");
  const count = Math.max(names.length, addresses.length);
  if (count > MAX_HOSTS) throw unusableUrl(`it names more than ${MAX_HOSTS} hosts`);
  if (ports.length > 1 && ports.length !== count)
    throw unusableUrl(`it names ${ports.length} ports for ${count} hosts`);
  return Array.from({ length: count }, (_, index) => {
    const address = addresses[index] === "" ? undefined : addresses[index];
    const host = [names[index], address, count === 1 ? process.env.PGHOST : ""].find(Boolean) ?? "";
    if (host === "" && count > 1) throw unusableUrl("a host in its list has no name");
    const port = ports[ports.length > 1 ? index : 0] ?? "";
    const name = `${host.includes(":") ? `[${host}]` : host || "localhost"}${port && `:${port}`}`;
    return { name, host, address, port: readPort(port) };
  });
}

function findIgnored(parameters: ReadonlyMap<string, string>): string[] {
  return [...parameters]
    .filter(([key, value]) => !PARAMETERS.includes(key) && !AS_IT_IS[key]?.includes(value.toLowerCase()))
    .map(([key]) => (/^[a-z_]{1,40}$/.test(key) ? `the parameter ${key}` : "one of the parameters"))
    .map((what) => `${what} of database.url has no effect in Watchword`);
}

export function parsePostgresUrl(secret: Secret): PostgresUrl {
  const url = secret.reveal();
  if (url.length > MAX_URL_LENGTH) throw unusableUrl(`it is longer than ${MAX_URL_LENGTH} characters`);
  const decode = createDecoder(url);
  const { userInfo, hosts, path, query } = splitUrl(url);
  // A slash in the password makes the real host a part of the path. libpq takes # and ?, but other readers of URLs do not.
  if (/@.*(\/|:\d)/s.test(path) || /[#?]/.test(userInfo))
    throw unusableUrl("the password is not percent-encoded", ENCODING_HINT);
  const [, user = "", password = ""] = /^([^:]*):?(.*)$/s.exec(userInfo) ?? [];
  const parameters = new Map(
    Object.entries({ user: decode(user), password: decode(password), dbname: decode(path) }),
  );
  for (const pair of query.split("&").filter(Boolean)) {
    const [, key = "", value = ""] = /^([^=]*)=?(.*)$/s.exec(pair) ?? [];
    parameters.set(decode(key), decode(key === "options" ? value.replaceAll("+", " ") : value));
  }
  for (const [key, value] of parameters) if (value === "") parameters.delete(key);
  const given = parameters.get("password");
  parameters.delete("password");
  const isMisencoded = STRAY_PERCENT.test(url) || userInfo.includes("@") || path.includes("@");
  return {
    hosts: readHosts(hosts.split(",").map(decode), parameters),
    password: given === undefined ? undefined : new Secret(given),
    parameters,
    warnings: [
      ...(isMisencoded
        ? [`database.url is not percent-encoded, and psql would misread it: ${ENCODING_HINT}`]
        : []),
      ...findIgnored(parameters),
    ],
  };
}
