import { once } from "node:events";
import { createServer } from "node:net";
import { BerReader, BerWriter } from "ldapts";
import t from "tap";
import { parseFields } from "#engine/base/fields.js";
import { ldapResolver } from "#engine/users/ldap/type.js";
import { testEnvironment } from "../../../support/environment.js";

const PAGING_OID = "1.2.840.113556.1.4.319";
const [SEARCH, ENTRY, DONE, CONTROLS, SEQUENCE, SET, OCTETS] = [0x63, 0x64, 0x65, 0xa0, 0x30, 0x31, 0x04];

/** A string, a number (an enumeration, or with `integer` an integer), or [tag, ...parts]. */
function write(writer, value) {
  if (typeof value === "string") writer.writeString(value);
  else if (typeof value === "number") writer.writeEnumeration(value);
  else if ("integer" in value) writer.writeInt(value.integer);
  else {
    writer.startSequence(value[0]);
    for (const part of value.slice(1)) write(writer, part);
    writer.endSequence();
  }
  return writer;
}

/** slapd never sends an empty page before the last, so this server does. `pageAt` gives [names, hasMore]. */
async function openDirectory(t, pageAt) {
  const server = createServer({ noDelay: true }, (socket) =>
    socket
      .on("error", () => {})
      .on("data", (data) => {
        const reader = new BerReader(data);
        reader.readSequence();
        const id = { integer: reader.readInt() };
        if (reader.peek() !== SEARCH) return;
        const send = (...parts) => socket.write(write(new BerWriter(), [SEQUENCE, id, ...parts]).buffer);
        const done = [DONE, 0, "", ""];
        if (!data.includes(PAGING_OID)) return send(done);
        const number = Number(/page-(\d+)/.exec(data.toString("latin1"))?.[1] ?? 0);
        const [names, hasMore] = pageAt(number);
        for (const name of names)
          send([ENTRY, `uid=${name},dc=example`, [SEQUENCE, [SEQUENCE, "uid", [SET, name]]]]);
        const cookie = [OCTETS, [SEQUENCE, { integer: 0 }, hasMore ? `page-${number + 1}` : ""]];
        send(done, [CONTROLS, [SEQUENCE, PAGING_OID, cookie]]);
      }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const settings = parseFields(ldapResolver.settings, {
    LDAPURI: `ldap://127.0.0.1:${server.address().port}`,
    LDAPBASE: "dc=example",
    LOGINNAMEATTRIBUTE: "uid",
    UIDTYPE: "DN",
  });
  const source = await ldapResolver.open(settings, { ...testEnvironment(), resolver: "test" });
  t.teardown(() => source.close().then(() => server.close()));
  return source;
}

t.test("only an empty cookie ends a list", async (t) => {
  const pages = [[], ["alice"], [], [], ["bob"], []];
  const source = await openDirectory(t, (number) => [pages[number], number < pages.length - 1]);
  const logins = (await source.search({ where: {}, limit: 10 })).map(({ login }) => login);
  t.same(logins, ["alice", "bob"]);
});

t.test("empty pages without end are an outage", async (t) => {
  const source = await openDirectory(t, () => [[], true]);
  await t.rejects(source.search({ where: {}, limit: 10 }), { name: "Outage", message: /1000 empty pages/ });
});
