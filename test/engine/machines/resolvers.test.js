import { rmSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { parseHosts } from "#engine/machines/hosts.js";
import { SUFFIX } from "../../support/slapd.js";
import { slapdFor, withSlapd } from "../users/ldap/support.js";
import { openFleet, publicKeyLine } from "./support.js";

t.test("a hosts file", async (t) => {
  const text = "# all\n\n 192.0.2.1\tone uno # first\n::1 six\n192.0.2.1 eins\nbroken line\n192.0.2.2\n";
  t.same(parseHosts(text), {
    machines: [
      { id: "192.0.2.1", hostnames: ["one", "uno", "eins"], addresses: ["192.0.2.1"] },
      { id: "::1", hostnames: ["six"], addresses: ["::1"] },
    ],
    flawed: [6, 7],
  });
  const isAccounted = (line) => {
    const { machines, flawed } = parseHosts(`192.0.2.1 ${line}`);
    return machines.length + flawed.length === 1;
  };
  fc.assert(fc.property(fc.string(), isAccounted), { seed: 1 });
});

t.test("machines are listed, and a name that two have is refused", async (t) => {
  const { admin, filename } = await openFleet(t);
  const ids = async (query) => (await admin("GET /machine/", query)).value.map(({ id }) => id);
  t.same(await ids({ hostname: "EXAMPLE" }), ["192.0.2.10"]);
  t.same(await ids({ ip: "192.0.2.1" }), []);
  t.same(await ids({ any: "2.1" }), ["192.0.2.10", "192.0.2.11"]);
  t.equal((await admin("GET /machine/authitem", { hostname: "we" })).error, "404 601");

  await admin("POST /machineresolver/twin", { type: "hosts", filename });
  t.match((await admin("GET /machine/authitem", { hostname: "web" })).text, "more than one machine");
  t.same((await admin("GET /machine/authitem", { hostname: "WEB.", resolver: "lan" })).value, {});
  rmSync(filename);
  t.equal((await admin("GET /machine/")).status, 503);
  t.match(await admin("POST /machineresolver/test", { resolver: "lan" }), {
    value: false,
    detail: { description: /no such file/ },
  });
});

t.test("machines in a directory", withSlapd, async (t) => {
  const device = (cn, l) => ({ dn: `cn=${cn},${SUFFIX}`, objectClass: "device", cn, l });
  const slapd = await slapdFor(t, { entries: [device("mail", "192.0.2.25"), device("mail2", "192.0.2.26")] });
  const { admin, attach } = await openFleet(t);
  const settings = {
    ...slapd.settings,
    type: "ldap",
    LDAPBASE: SUFFIX,
    SEARCHFILTER: "(objectClass=device)",
    HOSTNAMEATTRIBUTE: "cn",
    IPATTRIBUTE: "l",
  };
  t.equal((await admin("POST /machineresolver/test", settings)).detail.description, "found 2 machines");
  await admin("POST /machineresolver/dir", settings);
  t.equal((await admin("GET /machineresolver/dir")).value.dir.data.BINDPW, "__CENSORED__");
  t.match((await admin("POST /machineresolver/dir", { LDAPURI: "ldap://127.0.0.1:1" })).text, "given again");
  t.same((await admin("GET /machine/", { ip: "192.0.2.25" })).value, [
    { id: `cn=mail,${SUFFIX}`, hostname: ["mail"], ip: "192.0.2.25", resolver_name: "dir" },
  ]);

  const sshkey = publicKeyLine("robot");
  await admin("POST /token/init", { type: "sshkey", serial: "K1", sshkey });
  await attach("K1", "mail", "ssh");
  t.same((await admin("GET /machine/authitem", { hostname: "mail" })).value, {
    ssh: [{ user: "root", sshkey }],
  });
  t.same((await admin("GET /machine/authitem", { hostname: "mail2" })).value, {});
  t.match((await admin("GET /machine/token")).value, [{ hostname: "mail" }]);
  t.match((await admin("DELETE /machineresolver/dir")).text, "still attached");
  await slapd.stop();
  t.equal((await admin("GET /machine/authitem", { hostname: "mail" })).status, 503);
  t.match((await admin("GET /machine/token")).value, [{ serial: "K1", hostname: null }]);
});

t.test("settings are described for forms", async (t) => {
  const { admin } = await openFleet(t);
  const [hosts, ldap] = (await admin("GET /machine/resolvertypes")).value;
  t.match(hosts.fields, [{ name: "filename", type: "str", required: true, description: /hosts/ }]);
  t.match(Object.fromEntries(ldap.fields.map((it) => [it.name, it])), {
    BINDPW: { type: "password", required: false },
    TLS_VERIFY: { type: "bool", default: true },
    TIMEOUT: { type: "int", default: 5 },
  });
  t.same((await admin("GET /application/")).value.luks.options, {
    required: ["slot", "partition"],
    optional: [],
  });
});
