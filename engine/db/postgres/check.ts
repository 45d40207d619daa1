import { isOnThisHost, listTlsAttempts, readSslMode } from "./tls.js";
import { parsePostgresUrl, type PostgresLocation } from "./url.js";

/** Reads the URL and the files that it names, without connecting. Throws a `Fault`, or gives warnings. */
export function checkPostgresUrl({ url, keepsVerifying }: PostgresLocation): string[] {
  const { hosts, parameters, warnings } = parsePostgresUrl(url);
  const mode = readSslMode(parameters, keepsVerifying);
  listTlsAttempts(mode, parameters);
  const isGuarded = mode.startsWith("verify") || parameters.get("channel_binding") === "require";
  if (!isGuarded && !hosts.every(isOnThisHost)) {
    const danger = `with sslmode=${mode}, the database server is not verified, so another host on the network can pose as it`;
    return [
      ...warnings,
      `${danger}; add sslmode=verify-full to database.url, with sslrootcert=FILE for a CA of your own`,
    ];
  }
  const isStricter =
    keepsVerifying === true && parameters.get("sslmode") !== "verify-full" && mode === "verify-full";
  return isStricter
    ? [
        ...warnings,
        "this node verifies the database server in every sslmode, as release 0.1.0 did; write sslmode=verify-full in database.url, so that a new node does the same",
      ]
    : [...warnings];
}
