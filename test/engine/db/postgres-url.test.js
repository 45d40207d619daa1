import { execFile } from "node:child_process";
import { chownSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { locateDatabase } from "#engine/config/installation.js";
import { checkDatabaseLocation, namesLocalPostgres, openDatabase } from "#engine/db/open.js";
import { readSslMode } from "#engine/db/postgres/tls.js";
import { parsePostgresUrl } from "#engine/db/postgres/url.js";
import { statement } from "#engine/db/sql.js";
import { makeAuthority } from "../../support/certificates.js";
import { openEngine, testStorage } from "../../support/engine.js";
import { testEnvironment } from "../../support/environment.js";
import { needs, PEERS } from "../../support/peers.js";
import { startPostgres } from "../../support/postgres.js";
import { scratch } from "../../support/scratch.js";

const parse = (url) => parsePostgresUrl(new Secret(url));
const check = (url, more) => checkDatabaseLocation({ dialect: "postgres", url: new Secret(url), ...more });
const USES_TLS = "select ssl from pg_stat_ssl where pid = pg_backend_pid()";

t.test("a URL may list hosts", async (t) => {
  const hosts = (url) => parse(url).hosts.map(({ host, port }) => `${host} ${port}`);
  t.same(hosts("postgres://u:p,w@one,[::1]:5433/db?application_name=a,b"), ["one 5432", "::1 5433"]);
  t.same(hosts("postgres:///db?host=one,two&port=6432"), ["one 6432", "two 6432"]);
  t.same(hosts("postgres://%2Frun%2Fpostgresql/db"), ["/run/postgresql 5432"]);
  t.throws(() => hosts("postgres://one,/db"), /has no name/);
  t.throws(() => hosts("postgres:///db?host=a,b,c&port=1,2"), /2 ports for 3 hosts/);
  t.throws(() => hosts(`postgres://${Array(17).fill("h")}/db`), /more than 16 hosts/);
});

t.test("any password survives percent-encoding, and no other text gives anything but a Fault", async (t) => {
  const survives = (password) =>
    parse(`postgres://u:${encodeURIComponent(password)}@h/db`).password.reveal() === password;
  t.equal(
    fc.check(fc.property(fc.string({ minLength: 1, unit: "grapheme" }), survives), { seed: 1 }).failed,
    false,
  );
  const isReadOrRefused = (text) => {
    try {
      return parse(`postgres://${text}`).hosts.length > 0;
    } catch (error) {
      return error.code === "bad_configuration";
    }
  };
  const noise = fc.string({ unit: fc.constantFrom(..."ab1:/@?&=,%[]#") });
  t.equal(fc.check(fc.property(noise, isReadOrRefused), { seed: 1, numRuns: 2000 }).failed, false);
});

t.test("the check finds a password that is not percent-encoded, and does not show it", async (t) => {
  for (const password of ["hun/ter2", "123/hunter2", "hun@ter/2", "/hunter2", "hun#ter2", "hun?ter2"]) {
    const error = await check(`postgres://u:${password}@localhost/db`).catch((error) => error);
    t.match(error.message, /not percent-encoded/, password);
    t.notMatch(error.message + error.hint, /hun|ter/);
  }
  for (const password of ["hun@ter2", "100%sure"]) {
    const url = `postgres://u:${password}@localhost/db`;
    t.equal(parse(url).password.reveal(), password, "it has always worked");
    t.match(await check(url), [/not percent-encoded/]);
  }
});

t.test("the check names what has no effect, and a server that is not verified", async (t) => {
  t.same(await check("postgres://u@db/x?sslmode=verify-full&target_session_attrs=read-write"), []);
  t.same(await check("postgres://u@127.0.0.1/x"), []);
  t.match(await check("postgres://u@localhost/x?gssencmode=require"), [/gssencmode .* no effect/]);
  t.match(await check("postgres://u@db/x?sslmode=require"), [/not verified/]);
  t.match(await check("postgres://u@db/x?sslmode=require", { keepsVerifying: true }), [
    /write sslmode=verify-full/,
  ]);
  await t.rejects(check("postgres://u@db/x?sslmode=verify"), /sslmode must be one of/);
  await t.rejects(check("postgres://u@db/x?sslrootcert=/no/such.pem"), /\/no\/such\.pem/);
});

t.test("a node of release 0.1.0 verifies the server wherever the driver of that release did", async (t) => {
  const modeOf = (query) => readSslMode(parse(`postgres://db/x?${query}`).parameters, true);
  for (const query of [
    "uselibpqcompat=true&ssl=true",
    "uselibpqcompat=true&sslrootcert=ca.pem",
    "uselibpqcompat=true&sslmode=allow",
    "ssl=0&sslrootcert=ca.pem",
    "ssl=no-verify&sslrootcert=ca.pem",
  ])
    t.equal(modeOf(query), "verify-full", query);
  t.teardown(() => delete process.env.PGSSLMODE);
  process.env.PGSSLMODE = "disable";
  t.equal(modeOf("sslrootcert=ca.pem"), "verify-full", "the URL came before the environment");
  process.env.PGSSLMODE = "allow";
  t.equal(modeOf(""), "allow", "this meant no TLS, so the server may have none");
});

t.test("a URL means what it means to psql", needs("postgres", "openssl"), async (t) => {
  const server = await startPostgres();
  t.teardown(server.stop);
  const dir = (await server.query(server.url, "show data_directory")).rows[0].data_directory;
  const [ca, otherCa] = [makeAuthority(), makeAuthority("Other CA")];
  const at = (login, query = "", host = "127.0.0.1") =>
    `postgres://${login}@${host}:${server.port}/postgres?${query}`;

  async function ours(location) {
    const database = await openDatabase(location, testEnvironment().log);
    const found = database.all(statement(USES_TLS)).then(
      ([{ ssl }]) => (ssl ? "TLS" : "plain"),
      () => "refused",
    );
    return found.finally(() => database.close());
  }
  const theirs = (url) =>
    new Promise((done) => {
      const psql = join(dirname(PEERS.postgres.path), "psql");
      execFile(psql, ["-wAtc", USES_TLS, url], { env: { HOME: scratch() } }, (error, stdout) =>
        done(error ? "refused" : stdout.trim() === "t" ? "TLS" : "plain"),
      );
    });
  async function expect(wanted, url) {
    t.same(
      await Promise.all([ours({ dialect: "postgres", url: new Secret(url) }), theirs(url)]),
      [wanted, wanted],
      url,
    );
  }

  await expect("plain", at("tester", "sslmode=prefer"));
  await expect("refused", at("tester", "sslmode=require"));

  const { cert, key } = ca.issue("localhost");
  await server.query(server.url, "create role secure login password 'a?b#c+d'; create role plain login");
  const files = {
    "server.crt": cert,
    "server.key": key,
    "postgresql.auto.conf": "ssl = on",
    "pg_hba.conf":
      "local all all trust\nhostssl all secure all scram-sha-256\nhostnossl all plain all trust\nhost all tester all trust",
  };
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(dir, name), content, { mode: 0o600 });
    chownSync(join(dir, name), statSync(dir).uid, statSync(dir).gid);
  }
  server.stop();
  server.start();
  const passfile = join(scratch(), "pgpass");
  writeFileSync(passfile, "*:*:*:other:wrong\n127.0.0.1:*:postgres:secure:a?b#c+d\n", { mode: 0o600 });
  const [trusted, untrusted] = [ca, otherCa].map(({ certFile }) => `sslrootcert=${certFile}`);
  for (const [wanted, ...url] of [
    ["TLS", "tester"],
    ["plain", "tester", "sslmode=disable"],
    ["plain", "tester", "sslmode=allow"],
    ["TLS", "secure:a%3Fb%23c+d", "sslmode=allow"],
    ["plain", "plain", "sslmode=prefer"],
    ["plain", "tester", `sslmode=prefer&${untrusted}`],
    ["TLS", "tester", "sslmode=require"],
    ["TLS", "tester", "ssl=true"],
    ["refused", "plain", "sslmode=require"],
    ["TLS", "tester", `sslmode=require&${trusted}`],
    ["refused", "tester", `sslmode=require&${untrusted}`],
    ["TLS", "tester", `sslmode=verify-ca&${trusted}`],
    ["refused", "tester", "sslmode=verify-ca"],
    ["refused", "tester", `sslmode=verify-full&${trusted}`],
    ["TLS", "tester", `sslmode=verify-full&${trusted}`, "localhost"],
    ["TLS", "tester", `sslmode=verify-full&${trusted}&hostaddr=127.0.0.1`, "localhost"],
    ["refused", "tester", `sslmode=verify-full&${untrusted}`, "localhost"],
    ["TLS", "secure", "password=a?b#c+d&channel_binding=require"],
    ["refused", "tester", "channel_binding=require"],
    ["TLS", "secure", `passfile=${passfile}`],
    ["plain", "tester", "sslmode=require", encodeURIComponent(dirname(dir))],
  ])
    await expect(wanted, at(...url));

  await t.test("but a node of release 0.1.0 goes on verifying", async (t) => {
    const storage = testStorage(at("tester", "sslmode=require"));
    await openEngine(t, { storage });
    t.equal(await ours(locateDatabase(storage)), "TLS", "a new node does not");
    writeFileSync(storage.nodeFile, "5c1e0a7b12ab\n");
    const asOldNode = (...url) =>
      ours(locateDatabase({ ...storage, database: testStorage(at(...url)).database }));
    for (const query of [
      "sslmode=require",
      "sslmode=prefer",
      "ssl=true",
      `sslmode=verify-ca&${trusted}`,
      trusted,
    ])
      t.equal(await asOldNode("tester", query), "refused", query);
    t.equal(await asOldNode("tester", `sslmode=require&${trusted}`, "localhost"), "TLS");
    t.equal(await asOldNode("tester", "sslmode=require&uselibpqcompat=true"), "TLS");
    t.equal(await asOldNode("tester", "sslmode=no-verify"), "TLS");
  });
});

t.test("an address that other nodes cannot use is found wherever the URL has it", async (t) => {
  const isLocal = (rest) => namesLocalPostgres(new Secret(`postgres://${rest}`));
  for (const rest of [
    "u:p@localhost/db",
    "/db?host=/run/postgresql",
    "db1,127.0.0.1/db",
    "db1/db?hostaddr=::1",
  ])
    t.ok(await isLocal(rest), rest);
  for (const rest of ["u:p@db1/db", "/db?host=db1"]) t.notOk(await isLocal(rest), rest);
});
