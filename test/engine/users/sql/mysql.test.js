import t from "tap";
import { startMariadb } from "../../../support/mariadb.js";
import { needs } from "../../../support/peers.js";
import { scratch } from "../../../support/scratch.js";
import { issueCertificate } from "../../../support/slapd.js";
import { bareTable, fixtureFor, outage, testContract, testServerContract } from "./contract.js";

t.test("MariaDB", needs("mariadb", "openssl"), async (t) => {
  const tls = issueCertificate(scratch(), "127.0.0.1");
  const server = await startMariadb({ tls });
  t.teardown(server.stop);
  const account = {
    Server: "127.0.0.1",
    Port: String(server.port),
    User: "tester",
    Password: "tester-secret",
  };
  const fixture = fixtureFor({
    serialKey: "bigint auto_increment primary key",
    quote: "`",
    async create() {
      const Database = await server.createDatabase();
      const run = (sql) => server.query(Database, `set sql_mode = 'NO_AUTO_VALUE_ON_ZERO'; ${sql}`);
      return { settings: { Driver: "mysql+pymysql", ...account, Database }, run };
    },
  });
  testContract(t, fixture);
  testServerContract(t, fixture, { server, caFile: tls.caFile });

  t.test("every spelling that the collation admits gives the row's own", async (t) => {
    const source = await (await fixture(t)).open();
    for (const login of ["ALICE", "alice  ", "älice"])
      t.equal((await source.findByLogin(login)).login, "alice");
    t.equal(source.ignoresCase, true);
  });

  t.test("Latin-1, binary and BIT columns", async (t) => {
    const { open, run } = await fixture(t);
    await run(`create table old (id varchar(9), login varchar(20), raw varbinary(9), enabled bit(1)) charset latin1;
      insert into old values ('ab', 'jörg', x'ff00fe', 1), ('cd', 'gone', 'gone', 0)`);
    const source = await open(bareTable("old"));
    t.match(await source.findByLogin("jörg"), { id: "ab" });
    t.equal(await source.findByLogin("田中"), undefined);
    t.equal(await source.findById("AB"), undefined);
    for (const Where of ["enabled == 1", "enabled != false"]) {
      const enabled = await open({ ...bareTable("old"), Where });
      t.strictSame(await enabled.search({ where: {}, limit: 9 }), [
        { id: "ab", login: "jörg", attributes: {} },
      ]);
    }
    const binary = await open({ Table: "old", Map: '{"userid": "raw", "username": "login"}' });
    t.match(await binary.findByLogin("gone"), { id: "gone" });
    await t.rejects(binary.findByLogin("jörg"), outage(/neither text nor a whole number/));
  });

  t.test("a word in Where does not equal the number 0", async (t) => {
    t.equal(await (await (await fixture(t)).open({ Where: "active == yes" })).test(), "found 0 users");
  });

  t.test("a slow query is given up", async (t) => {
    const { open, run } = await fixture(t);
    await run("create view slow as select id, login from people where sleep(30) = 0");
    const source = await open({ ...bareTable("slow"), conParams: "connect_timeout=1" });
    await t.rejects(source.findByLogin("alice"), outage(/no answer within 1 s/));
  });

  t.test("connects through a socket", async (t) => {
    const conParams = `unix_socket=${server.socketPath}&charset=utf8`;
    t.ok(
      await (
        await (await fixture(t)).open({ Server: "localhost", Port: undefined, conParams })
      ).findById("101"),
    );
  });

  t.test("shows a client certificate", async (t) => {
    const { open, run } = await fixture(t);
    await run("grant select on *.* to certified@'%' require x509");
    const openCertified = (conParams) => open({ User: "certified", Password: undefined, conParams });
    await t.rejects((await openCertified(`ssl_ca=${tls.caFile}`)).test(), outage(/login refused/));
    t.ok(
      await (
        await openCertified(`ssl_ca=${tls.caFile}&ssl_cert=${tls.certFile}&ssl_key=${tls.keyFile}`)
      ).test(),
    );
  });
});
