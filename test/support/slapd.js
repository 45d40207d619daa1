import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { Client } from "ldapts";
import { eventually } from "./environment.js";
import { PEERS } from "./peers.js";
import { freeze } from "./freeze.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";

export const SUFFIX = "dc=example,dc=com";
export const PEOPLE = `ou=people,${SUFFIX}`;
export const GROUPS = `ou=groups,${SUFFIX}`;
const ADMIN = { dn: `cn=admin,${SUFFIX}`, password: "admin-secret" };
const SERVICE = { dn: `cn=service,${SUFFIX}`, password: "service-secret" };

/** An entry for `startSlapd` or `add`. The password is `${uid}-password`. */
export const person = (uid, attributes = {}) => ({
  dn: `uid=${uid},${PEOPLE}`,
  objectClass: "inetOrgPerson",
  uid,
  cn: uid,
  sn: uid,
  userPassword: `${uid}-password`,
  ...attributes,
});

/** `members` are entries or DNs. */
export const group = (cn, members, parent = GROUPS) => ({
  dn: `cn=${cn},${parent}`,
  objectClass: "groupOfNames",
  cn,
  member: members.map((member) => member.dn ?? member),
});

export const unit = (ou, parent = SUFFIX) => ({
  dn: `ou=${ou},${parent}`,
  objectClass: "organizationalUnit",
  ou,
});

/** A CA, and a certificate that it issued for the address `ip`. */
export function issueCertificate(dir, ip) {
  const [caFile, caKey, certFile, keyFile] = ["ca.pem", "ca.key", "cert.pem", "key.pem"].map((n) =>
    join(dir, n),
  );
  const request = (...args) =>
    execFileSync(
      PEERS.openssl.path,
      ["req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", ...args],
      { stdio: "pipe" },
    );
  request("-subj", "/CN=Test CA", "-keyout", caKey, "-out", caFile);
  request(
    ...["-subj", "/CN=directory", "-keyout", keyFile, "-out", certFile, "-CA", caFile, "-CAkey", caKey],
    ...["-addext", `subjectAltName=IP:${ip}`, "-addext", "basicConstraints=CA:FALSE"],
  );
  return { caFile, certFile, keyFile };
}

/** Runs a server in the foreground until it listens. Resolves to the process and a way to end it. */
export async function runServer(program, args, { logFile, host, port, signal }) {
  const log = openSync(logFile, "a");
  const child = spawn(program, args, { stdio: ["pipe", log, log] });
  closeSync(log);
  const kill = () => child.kill(signal);
  process.once("exit", kill);
  const exited = once(child, "exit").finally(() => process.off("exit", kill));
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error(`${program} ended: ${readFileSync(logFile, "utf8")}`);
    const socket = connect(port, host);
    return once(socket, "connect")
      .then(Boolean, () => false)
      .finally(() => socket.destroy());
  }, `${program} to listen`);
  return { child, stop: async () => void (await (kill(), exited)) };
}

// Just enough of Active Directory's and FreeIPA's attributes to stand in for them, under the example OID.
const FOREIGN_SCHEMA = [
  ["objectGUID", "octetStringMatch", 40],
  ["ipaUniqueID", "caseIgnoreMatch", 15],
  ["nsAccountLock", "caseIgnoreMatch", 15],
  ["krbPrincipalName", "caseExactIA5Match", 26],
  ["krbPrincipalExpiration", "generalizedTimeMatch", 24],
].map(
  ([name, rule, syntax], index) =>
    `attributetype ( 1.3.6.1.4.1.32473.${index} NAME '${name}' EQUALITY ${rule} SYNTAX 1.3.6.1.4.1.1466.115.121.1.${syntax} )`,
);

const configuration = ({ dir, tls, memberOf, config, globalConfig }) => `
${["core", "cosine", "inetorgperson", "nis"].map((name) => `include /etc/ldap/schema/${name}.schema`).join("\n")}
${FOREIGN_SCHEMA.join("\n")}
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
moduleload ppolicy
${tls ? `TLSCertificateFile ${tls.certFile}\nTLSCertificateKeyFile ${tls.keyFile}` : ""}
${globalConfig}
database mdb
suffix "${SUFFIX}"
rootdn "${ADMIN.dn}"
rootpw ${ADMIN.password}
directory ${dir}/data
maxsize 1073741824
dbnosync
index objectClass,uid,mail,entryUUID,member,uniqueMember,memberUid eq
${config}
access to attrs=userPassword by dn.exact="${SERVICE.dn}" write by * auth
access to * by dn.exact="${SERVICE.dn}" write by users read by * auth
${memberOf ? "overlay memberof" : ""}
`;

const ldifOf = (entry) =>
  Object.entries(entry)
    .flatMap(([name, values]) =>
      [values].flat().map((v) => `${name}:: ${Buffer.from(v).toString("base64")}\n`),
    )
    .join("");

/**
 * An OpenLDAP server of its own on loopback. Call `stop` in a teardown. `settings` and the `openldap`
 * preset make a resolver for it.
 *
 * - `entries`: loaded before the start, under `PEOPLE`, `GROUPS` or `SUFFIX`
 * - `tls`: offer StartTLS, and LDAPS at `ldapsUri`, with a certificate from `caFile`
 * - `memberOf`: run that overlay
 * - `config`, `globalConfig`: more lines for slapd.conf, in the database's section and before it
 * - `quiet`: keep no `log()` of operations, for measurements
 */
export async function startSlapd({
  entries = [],
  tls,
  memberOf,
  config = "",
  globalConfig = "",
  quiet,
} = {}) {
  const dir = scratch();
  const [port, tlsPort] = [await freePort(), await freePort()];
  const [uri, ldapsUri] = [`ldap://127.0.0.1:${port}`, `ldaps://127.0.0.1:${tlsPort}`];
  const [configFile, logFile] = [join(dir, "slapd.conf"), join(dir, "log")];
  const certificate = tls ? issueCertificate(dir, "127.0.0.1") : undefined;
  mkdirSync(join(dir, "data"));
  writeFileSync(configFile, configuration({ dir, tls: certificate, memberOf, config, globalConfig }));

  // The overlay sees only the groups that are added while it runs.
  const isLate = (entry) => memberOf && "member" in entry;
  const tree = [
    { dn: SUFFIX, objectClass: ["dcObject", "organization"], dc: "example", o: "Example" },
    { dn: SERVICE.dn, objectClass: "person", cn: "service", sn: "service", userPassword: SERVICE.password },
    unit("people"),
    unit("groups"),
    ...entries.filter((entry) => !isLate(entry)),
  ];
  const input = tree.map(ldifOf).join("\n");
  execFileSync(PEERS.slapd.path, ["-T", "add", "-q", "-f", configFile], { input, stdio: "pipe" });

  let running;
  async function start() {
    const args = ["-f", configFile, "-h", tls ? `${uri} ${ldapsUri}` : uri, "-d", quiet ? "0" : "stats"];
    running = await runServer(PEERS.slapd.path, args, {
      logFile,
      host: "127.0.0.1",
      port,
      signal: "SIGKILL",
    });
  }
  /** Runs `work` with an ldapts client that may do anything. */
  async function admin(work) {
    const client = new Client({ url: uri, timeout: 10_000 });
    await client.bind(ADMIN.dn, ADMIN.password);
    return work(client).finally(() => client.unbind());
  }
  const add = (...added) =>
    admin(async (client) => {
      for (const { dn, ...attributes } of added) await client.add(dn, attributes);
    });

  await start();
  if (memberOf) await add(...entries.filter(isLate));
  return {
    uri,
    ldapsUri,
    port,
    caFile: certificate?.caFile,
    settings: { LDAPURI: uri, LDAPBASE: PEOPLE, BINDDN: SERVICE.dn, BINDPW: SERVICE.password },
    admin,
    add,
    log: () => readFileSync(logFile, "utf8"),
    start,
    stop: () => running.stop(),
    /** It goes on accepting connections, and answers nothing. */
    hang: () => freeze(running.child.pid),
    resume: () => running.child.kill("SIGCONT"),
  };
}
