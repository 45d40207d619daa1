import { chownSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { needs } from "../../../support/peers.js";
import { startPostgres } from "../../../support/postgres.js";
import { issueCertificate } from "../../../support/slapd.js";
import { bareTable, fixtureFor, outage, testContract, testServerContract } from "./contract.js";

/** Adds TLS, and the account `reader`, which needs a password. */
async function secure(server) {
  const url = await server.createDatabase();
  const dir = (await server.query(url, "show data_directory")).rows[0].data_directory;
  const { caFile, certFile, keyFile } = issueCertificate(dir, "127.0.0.1");
  chownSync(keyFile, statSync(dir).uid, statSync(dir).gid);
  await server.query(url, "create role reader superuser login password 'reader-secret'");
  const rules = ["local all all trust", "host all reader all scram-sha-256", "host all all all trust"];
  writeFileSync(join(dir, "pg_hba.conf"), rules.join("\n"));
  const tls = ["ssl = on", `ssl_cert_file = '${certFile}'`, `ssl_key_file = '${keyFile}'`];
  writeFileSync(join(dir, "postgresql.auto.conf"), tls.join("\n"));
  server.stop();
  server.start();
  return { caFile, socketFolder: dirname(dir) };
}

t.test("PostgreSQL", needs("postgres", "openssl"), async (t) => {
  const server = await startPostgres();
  t.teardown(server.stop);
  const { caFile, socketFolder } = await secure(server);
  const account = {
    Server: "127.0.0.1",
    Port: String(server.port),
    User: "reader",
    Password: "reader-secret",
  };
  const fixture = fixtureFor({
    serialKey: "bigserial primary key",
    quote: '"',
    async create() {
      const url = await server.createDatabase();
      const settings = { Driver: "postgresql+psycopg2", ...account, Database: url.split("/").at(-1) };
      return { settings, run: (sql) => server.query(url, sql) };
    },
  });
  testContract(t, fixture);
  testServerContract(t, fixture, { server, caFile });

  t.test("schemas, UUIDs, citext, padding and booleans", async (t) => {
    const { open, run } = await fixture(t);
    const id = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
    await run(`create extension citext; create schema hr;
      create table hr."Staff" (id uuid, login citext, code char(8), active boolean);
      insert into hr."Staff" values ('${id}', 'Bob', 'b1', true)`);
    const source = await open({ ...bareTable("hr.Staff"), Where: "active == true" });
    t.strictSame(await source.findByLogin("BOB"), { id, login: "Bob", attributes: {} });
    t.equal(await source.findById("1"), undefined);
    const padded = await open({ Table: "hr.Staff", Map: '{"userid": "code", "username": "code"}' });
    t.strictSame(await padded.findByLogin("b1 "), { id: "b1", login: "b1", attributes: {} });
  });

  t.test("a Where that does not fit its column is an outage", async (t) => {
    const source = await (await fixture(t)).open({ Where: "active == yes" });
    await t.rejects(source.findByLogin("alice"), outage(/does not fit/));
  });

  t.test("a slow query is given up", async (t) => {
    const { open, run } = await fixture(t);
    await run("create view slow as select id, login from people, pg_sleep(30)");
    const source = await open({ ...bareTable("slow"), conParams: "connect_timeout=1" });
    await t.rejects(source.findByLogin("alice"), outage(/no answer within 1 s/));
  });

  t.test("connects through a socket", async (t) => {
    const conParams = `unix_socket=${socketFolder}/.s.PGSQL.${server.port}`;
    t.ok(
      await (
        await (await fixture(t)).open({ Server: undefined, Port: undefined, conParams })
      ).findById("101"),
    );
  });
});
