import t from "tap";
import { LDAP_PRESETS } from "#engine/users/ldap/type.js";
import { testEnvironment } from "../../../support/environment.js";
import { group, GROUPS, person, SUFFIX, unit } from "../../../support/slapd.js";
import { change, outage, slapdFor, sourceFor, withSlapd } from "./support.js";

const alice = person("alice");
const team = group("team", [alice]);
const staff = { ...group("Staff, Zürich", [team]), dn: `cn=Staff\\, Zürich,${GROUPS}` };
const vpn = group("vpn", [staff], `ou=access,${SUFFIX}`);
const entries = [alice, person("bob"), unit("access"), team, staff, vpn, group("others", [person("bob")])];
const groupsOf = async (source, name = "alice") => (await source.findByLogin(name)).attributes.groups;

for (const [GROUP_LOOKUP, memberOf] of [
  ["search", false],
  ["search", true],
  ["memberof", true],
]) {
  const how = `${GROUP_LOOKUP}, ${memberOf ? "with" : "without"} the overlay`;

  t.test(
    `a group two levels up in another unit is found, and a cycle ends (${how})`,
    withSlapd,
    async (t) => {
      const slapd = await slapdFor(t, { entries, memberOf });
      await change(slapd, team.dn, "member", vpn.dn, "add");
      const source = await sourceFor(t, { ...slapd.settings, GROUP_LOOKUP });
      const { attributes } = await source.findByLogin("alice");
      t.same(attributes.groups, ["Staff, Zürich", "team", "vpn"]);
      t.same(attributes.group_dns.slice(1), [team.dn, vpn.dn]);
    },
  );

  t.test(`direct groups change at once, and nesting after CACHE_TIMEOUT (${how})`, withSlapd, async (t) => {
    const slapd = await slapdFor(t, { entries, memberOf });
    const environment = testEnvironment();
    const source = await sourceFor(t, { ...slapd.settings, GROUP_LOOKUP }, environment);
    await groupsOf(source);
    await slapd.admin((client) => client.del(vpn.dn));
    t.same(await groupsOf(source), ["Staff, Zürich", "team", "vpn"]);
    environment.advance(120_000);
    t.same(await groupsOf(source), ["Staff, Zürich", "team"]);
    await change(slapd, team.dn, "member", person("bob").dn);
    t.same(await groupsOf(source), []);
  });

  t.test(`GROUP_BASE leaves out the groups elsewhere (${how})`, withSlapd, async (t) => {
    const slapd = await slapdFor(t, { entries, memberOf });
    const source = await sourceFor(t, { ...slapd.settings, GROUP_LOOKUP, GROUP_BASE: GROUPS.toUpperCase() });
    t.same(await groupsOf(source), ["Staff, Zürich", "team"]);
  });
}

t.test("posixGroup and groupOfUniqueNames count too", withSlapd, async (t) => {
  const posix = {
    dn: `cn=posix,${GROUPS}`,
    objectClass: "posixGroup",
    cn: "posix",
    gidNumber: "7",
    memberUid: "alice",
  };
  const unique = {
    dn: `cn=unique,${GROUPS}`,
    objectClass: "groupOfUniqueNames",
    cn: "unique",
    uniqueMember: posix.dn,
  };
  const slapd = await slapdFor(t, { entries: [alice, posix, unique] });
  t.same(await groupsOf(await sourceFor(t, slapd.settings)), ["posix", "unique"]);
});

t.test("FreeIPA's roles and rules are not groups", withSlapd, async (t) => {
  const memberOf = [
    "cn=vpn,cn=groups,cn=accounts",
    "cn=admins,cn=roles,cn=accounts",
    "ipaUniqueID=1,cn=hbac",
  ];
  const user = person("alice", {
    objectClass: ["inetOrgPerson", "extensibleObject"],
    ipaUniqueID: "1",
    memberOf: memberOf.map((dn) => `${dn},${SUFFIX}`),
  });
  const slapd = await slapdFor(t, { entries: [user] });
  t.same(await groupsOf(await sourceFor(t, { ...LDAP_PRESETS.freeipa, ...slapd.settings })), ["vpn"]);
});

t.test("a failed group lookup is an outage, not a shorter list", withSlapd, async (t) => {
  const hidden = await slapdFor(t, {
    entries,
    memberOf: true,
    config: `access to dn.exact="${team.dn}" by * none`,
  });
  const walking = await sourceFor(t, { ...hidden.settings, GROUP_LOOKUP: "memberof" });
  await t.rejects(groupsOf(walking), outage(/cn=team.*may not see it/));

  const limited = await slapdFor(t, { entries: [alice, team, group("two", [alice])], config: "sizelimit 1" });
  await t.rejects(groupsOf(await sourceFor(t, limited.settings)), outage(/size limit/));
  const lost = await sourceFor(t, { ...limited.settings, GROUP_BASE: `ou=lost,${SUFFIX}` });
  await t.rejects(groupsOf(lost), outage(/ou=lost.*no such entry/));
});

t.test("more than 2000 groups are refused", withSlapd, async (t) => {
  const many = Array.from({ length: 2001 }, (_, n) => group(`g${n}`, [alice]));
  const slapd = await slapdFor(t, { entries: [alice, ...many], config: "sizelimit unlimited" });
  await t.rejects(groupsOf(await sourceFor(t, slapd.settings)), outage(/more than 2000 groups/));
});
