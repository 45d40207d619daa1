// What each kind of device is known to send, and to need in a reply.
import { readFileSync } from "node:fs";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { formatDeviceConfig, formatPushConfig } from "#radius/clients/devices/guide.js";
import { PROFILES } from "#radius/clients/devices/profiles.js";
import { deviceSchema } from "#radius/clients/devices/settings.js";
import { nameAttributes } from "#radius/dictionary/coding.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { acceptance, clientBlock, dictionary, openDevice, startServer } from "../../fixtures.js";
import { openSite, outcomeOf } from "../../site.js";

const GROUPS = [
  "vpn",
  "asa-staff",
  "asa-admins",
  "ios-15",
  "ios-99",
  "junos-ops",
  "mikrotik-full",
  "gaia-adminRole",
];
const SORTED = GROUPS.toSorted();
const each = (name, prefix = "") => SORTED.map((group) => `${name}=${prefix}${group}`);

/** The attributes after Message-Authenticator in the reply to a right password, or why there is a reject. */
async function replyAt(t, lines, groups, rules = []) {
  const conf = clientBlock("edge", "127.0.0.1", ...lines);
  const { port, refused } = await startServer(t, { conf, rules, decide: () => acceptance({ groups }) });
  const reply = await (await openDevice(t, port)).ask();
  if (reply.code !== Code.AccessAccept) return refused[0].problem;
  return reply.attributes.slice(1).map((attribute) => {
    const [{ name, value }] = nameAttributes(dictionary, [attribute]);
    return `${name}=${name === "Class" ? attribute.value : value}`;
  });
}

const EXPECTED = {
  generic: [],
  "check-point": each("Class"),
  "check-point-gaia": ["CP-Gaia-User-Role=adminRole"],
  "cisco-asa": ["Class=OU=admins"],
  "cisco-ios": ["Service-Type=NAS-Prompt-User", "Cisco-AVPair=shell:priv-lvl=15"],
  fortigate: each("Fortinet-Group-Name"),
  horizon: [],
  juniper: ["Juniper-Local-User-Name=ops"],
  mikrotik: ["Mikrotik-Group=full"],
  netscaler: [`Citrix-User-Groups=${SORTED.join(",")}`],
  ocserv: [`Class=OU=${SORTED.join(";")}`],
  openvpn: [],
  opnsense: each("Class", "CN="),
  "palo-alto": each("PaloAlto-User-Group"),
  "pam-radius": [],
  pfsense: each("Class"),
  "rd-gateway": [],
  sonicwall: each("Filter-Id"),
  strongswan: each("Class"),
  "strongswan-ikev2": each("Class"),
};

t.test(
  "each profile sends the groups as its device reads them, and grants nothing without any",
  async (t) => {
    t.same(
      PROFILES.map(({ name }) => name),
      Object.keys(EXPECTED),
    );
    for (const [name, expected] of Object.entries(EXPECTED)) {
      t.same(await replyAt(t, [`profile = ${name}`], GROUPS), expected, name);
      t.same(
        await replyAt(t, [`profile = ${name}`], []),
        expected.filter((it) => it.startsWith("Service-Type")),
        name,
      );
    }
  },
);

t.test("a group that the device would read as two is never sent", async (t) => {
  for (const [profile, group] of [
    ["pfsense", "guests;admins"],
    ["ocserv", "guests;admins"],
    ["netscaler", "guests,admins"],
    ["opnsense", "guests\nCN=admins"],
  ]) {
    t.match(
      await replyAt(t, [`profile = ${profile}`], ["vpn", group]),
      /group_attribute of client edge: .* holds/,
    );
  }
  t.same(await replyAt(t, ["profile = pfsense", "group_match = ^vpn$"], ["vpn", "a;b"]), ["Class=vpn"]);
});

t.test("a client's own settings replace its profile's, and a rule replaces both", async (t) => {
  const own = [
    "profile = netscaler",
    "group_attribute = Filter-Id",
    "group_separator = |",
    "group_format = 'g:{all}.'",
  ];
  t.same(await replyAt(t, own, ["b", "a"]), ["Filter-Id=g:a|b."]);
  t.same(await replyAt(t, ["profile = fortigate", "group_attribute = ''"], ["a"]), []);

  const rule = { attribute: "Fortinet-Group-Name", from: "user.groups", match: "^fw-(.+)$" };
  t.same(await replyAt(t, ["profile = fortigate"], ["a", "fw-b"], [rule]), ["Fortinet-Group-Name=b"]);
  t.same(await replyAt(t, ["profile = fortigate"], ["a"], [rule]), [], "also where the rule finds nothing");
  t.same(await replyAt(t, ["profile = fortigate"], ["a"], [{ ...rule, clients: "other" }]), [
    "Fortinet-Group-Name=a",
  ]);
  t.match(await replyAt(t, ["group_attribute = State"], ["a"]), /belongs to the protocol/);
});

t.test("a switch gets its Service-Type by group", async (t) => {
  const rules = [
    { attribute: "Service-Type", value: "Administrative-User", from: "user.groups", match: "^managers$" },
    { attribute: "Service-Type", value: "NAS-Prompt-User", fallback: true },
  ];
  t.same(await replyAt(t, ["profile = cisco-ios"], ["managers"], rules), [
    "Service-Type=Administrative-User",
  ]);
  t.same(await replyAt(t, ["profile = cisco-ios"], ["staff"], rules), ["Service-Type=NAS-Prompt-User"]);
});

t.test("a connectivity test with an unknown name gets a reject, not silence", async (t) => {
  const { at } = await openSite(t, { edge: ["profile = fortigate"] });
  for (const user of ["test01", "$enab15$"])
    t.equal(await outcomeOf(at.edge("test", { user })), "unknown_user");
});

t.test(
  "a challenge is one plain prompt and a printable State, whatever else the two requests hold",
  async (t) => {
    const { at, enroll, policy } = await openSite(t, { host: ["profile = pam-radius"], other: [] });
    const { code } = await enroll("alice");
    await policy("steps", "authentication", "challenge_response=hotp", { client: "host" });
    const [NAS_IP_ADDRESS, SERVICE_TYPE] = [4, 6];
    const extra = [
      [NAS_IP_ADDRESS, Buffer.of(127, 0, 0, 2)],
      [SERVICE_TYPE, Buffer.of(0, 0, 0, 8)],
      [Type.NasIdentifier, "other"],
    ];
    const { all, reply } = await at.host("pin-", { extra, signed: false });
    const state = reply.attributes.find(({ type }) => type === Type.State).value;
    t.same([all("Reply-Message"), all("Prompt")], [["please enter otp: "], ["No-Echo"]]);
    t.match(state.toString("latin1"), /^[!-~]+$/);
    t.equal(await outcomeOf(at.host(code(0), { extra: [[Type.State, state]], signed: false })), "accept");
  },
);

t.test(
  "the lines for a device hold its server and secret, unless the secret would need quotes",
  async (t) => {
    const server = { address: "192.0.2.10", port: 18120 };
    for (const profile of PROFILES) {
      const text = formatDeviceConfig(profile, server, new Secret("Plain-secret9")).join("\n");
      t.match(text, /^(?=[^]*192\.0\.2\.10)(?=[^]*18120)(?=[^]*Plain-secret9)/, profile.name);
      t.notMatch(text, /\{\w+\}/);
      t.notMatch(formatDeviceConfig(profile, server, new Secret('x" ; reload')).join("\n"), "reload");
    }
  },
);

t.test("each profile prints a timeout for push, and waits no longer than its device can", async (t) => {
  for (const profile of PROFILES) {
    const text = formatPushConfig(profile, { address: "192.0.2.10", port: 1812 }, undefined, 77).join("\n");
    t.match(text, "77", profile.name);
    t.ok(deviceSchema.parse(profile.settings).push_wait + 5 <= (profile.maxTimeoutSeconds ?? Infinity));
    t.notMatch(text, /\{\w+\}/);
  }
});

t.test("the manual lists each profile, and says which were tried", async (t) => {
  const manual = readFileSync(new URL("../../../../docs/devices.md", import.meta.url), "utf8");
  for (const { name, basis } of PROFILES) {
    const [, triedWith] = new RegExp(`^\\| \`${name}\` +\\|([^|]*)\\|`, "m").exec(manual);
    t.equal(triedWith.trim() !== "", basis === "software", name);
  }
});

t.test("a policy can name a client's NAS-Identifier, which no other client can claim", async (t) => {
  const { at, enroll, policy } = await openSite(t, { edge: ["profile = palo-alto"], other: [] });
  const { code } = await enroll("alice");
  await policy("lax", "authentication", "otppin=none", { client: "edge@gp/portal:1" });
  const as = (identifier) => ({ extra: [[Type.NasIdentifier, identifier]] });
  t.equal(await outcomeOf(at.edge(code(0))), "wrong_pin");
  t.equal(await outcomeOf(at.edge(code(0), as("admins"))), "wrong_pin");
  t.equal(await outcomeOf(at.other(code(0), as("gp/portal:1"))), "wrong_pin");
  t.equal(await outcomeOf(at.edge(code(0), as("gp/portal:1"))), "accept");
  for (const client of ["@portal", "edge@", "192.0.2.1@portal"]) {
    await t.rejects(
      policy("lax", "authentication", "otppin=none", { client }),
      /a client's name, @ and a NAS-Identifier/,
    );
  }
});

t.test("an unreadable password is blamed on the secret, or on Check Point's version 1", async (t) => {
  const { at } = await openSite(t, { edge: ["profile = check-point"] });
  const garbled = Buffer.concat([Buffer.from("sixteen-are-fine"), Buffer.from("9f03e1", "hex")]);
  t.match(await at.edge(garbled, { signed: false }), {
    outcome: "unusable_request",
    detail: /secret.*Check Point/,
  });
});
