import t from "tap";
import { refused } from "../support.js";
import { installSite } from "./support.js";

const nested = (levels) => Array.from({ length: levels }, (_, level) => `${" ".repeat(level)}a:`).join("\n");
const aliases = Array.from(
  { length: 9 },
  (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`,
).join("\n");

t.test("an error names its line, holds no secret, and changes nothing", async (t) => {
  const site = await installSite(t);
  const [secret, empty] = [site.addSecret("secret", "hunter2-0123456789"), site.addSecret("empty", "")];
  const client = `clients:\n  fw:\n    addresses: [192.0.2.1]\n`;
  const sms =
    "sms_gateways:\n  text:\n    provider: http\n    options:\n      URL: http://127.0.0.1:1/\n      HTTP_METHOD: GET\n";
  const before = await site.state();
  for (const [text, problem] of [
    ["polices: {}", /:2: unknown key 'polices'; did you mean 'policies'/],
    ["policies:", /:2: policies: has no value/],
    ["policies:\n  a:\n    scope: user", /:3: policies.a.action: is missing/],
    [
      "policies:\n  a:\n    scope: user\n    action: enable\n    relam: x",
      /:6: policies.a: .*did you mean 'realm'/,
    ],
    [
      "policies:\n  a:\n    scope: authentication\n    action:\n      otpin: none",
      /:6: policies.a: .*did you mean 'otppin'/,
    ],
    ["policies:\n  a/b: {scope: user, action: enable}", /:3: policies.a\/b: name: /],
    ["settings:\n  PrependPin: true\n  prependpin: false", /:4: .*another spelling of PrependPin/],
    ["settings:\n  PrependPin: true\n  PrependPin: false", /:4: 'PrependPin' stands twice/],
    ["settings:\n  PrependPn: true", /:3: .*did you mean 'PrependPin'/],
    ["settings:\n  PrependPin: false\n  defaultotplen: 7", /:4: settings.defaultotplen: .*one of 6, 8/],
    ["settings:\n  yubico.secret: hunter2", /:3: settings.yubico.secret: is a secret/],
    ["resolvers:\n  a:\n    type: lpad", /:4: resolvers.a.type: must be one of local, ldap/],
    ["resolvers:\n  a:\n    type: ldap\n    settings:\n      BINDPW: hunter2", /:6: .*BINDPW: is a secret/],
    ["realms:\n  a:\n    default: true\n    resolvers: [gone]", /:5: realms.a: unknown resolver 'gone'/],
    [
      "realms:\n  a: {default: true, resolvers: []}\n  b: {default: true, resolvers: []}",
      /:4: .*a is the default already/,
    ],
    [`${sms}      Key: hunter2`, /:8: sms_gateways.text.options.Key: is a secret/],
    [`${sms}      USERNAME: ${secret}`, /:8: .*USERNAME: is not stored as a secret/],
    [`${client}    secret: hunter2`, /:5: clients.fw.secret: is a secret/],
    [`${client}    secret: ${empty}`, /:5: clients.fw.secret: the file empty is empty/],
    [`${client}    secret: {env: UNSET}`, /:5: clients.fw.secret: the variable UNSET is missing/],
    [client, /:3: clients.fw: .*has no secret/],
    [`${client}    secret: ${secret}\n    require_group:`, /:6: clients.fw.require_group: has no value/],
    [`${client}    secret: ${secret}\n    push_wait: 0`, /:6: clients.fw: 'push_wait' must be/],
    [`${client}    secret: ${secret}\n    group_attribute: Nope`, /:6: clients.fw: .*Nope/],
    [`${client.replace("192.0.2.1", "127.0.0.1")}    secret: ${secret}`, /:[34]: clients.fw: .*localhost/],
    [
      "reply_rules:\n  - {attribute: Class, value: a}\n  - {attribute: Nope, value: a}",
      /:4: reply_rules.2: .*Nope/,
    ],
    [
      "schedule:\n  a:\n    when: '@daily'\n    job: backup\n    options: {kep: 1}",
      /:6: schedule.a: .*did you mean 'keep'/,
    ],
    ["schedule:\n  a: {when: '61 * * * *', job: backup}", /:3: schedule.a: /],
    ["settings:\n  a: @hunter2", /:3: not valid YAML/],
    ["settings:\n  a: *hunter2", /:3: this alias has no anchor/],
    ["settings:\n  a: !hunter2 x", /:3: not valid YAML/],
    ["settings:\n  a: |hunter2", /:3: not valid YAML/],
    ["settings:\n\ta: 1", /:3: not valid YAML/],
    ["---\nversion: 1", /:2: not valid YAML/],
    [`a: ${"[".repeat(100_000)}`, /:2: values may be nested 12 levels/],
    [`a:\n${"- ".repeat(100_000)}x`, /:3: values may be nested 12 levels/],
    [nested(100), /values may be nested 12 levels/],
    ["a: &a [*a]", /:2: values may be nested 12 levels/],
    [`a0: &a0 x\n${aliases}`, /aliases written out, the file may have 200000 values/],
    [`#${"x".repeat(4 * 1024 * 1024)}`, /larger than the limit of 4194304 bytes/],
  ]) {
    const result = await site.apply(text);
    refused(t, result, 1, problem);
    t.notMatch(result.stderr, "hunter2");
  }
  t.same(await site.state(), before);
  t.notMatch(await site.succeed("audit list --json"), "hunter2");
});

t.test("a space after a secret is pointed out", async (t) => {
  const site = await installSite(t);
  const secret = site.addSecret("pasted", "hunter2-0123456789 ");
  const { stderr } = await site.apply(
    `clients:\n  fw: {addresses: [192.0.2.1], secret: ${secret}}`,
    "--dry-run",
  );
  t.match(stderr, "the file pasted begins or ends with a space");
});

t.test("the schema describes every section, and refuses unknown keys", async (t) => {
  const site = await installSite(t);
  const schema = JSON.parse(await site.succeed("config schema"));
  t.same(Object.keys(schema.properties).sort(), (await site.exported()).match(/^\w+/gm).sort());
  t.match(schema, { additionalProperties: false, required: ["version"] });
  t.match(schema.properties.clients.additionalProperties, {
    additionalProperties: false,
    properties: { secret: { anyOf: [{ required: ["file"] }, { required: ["env"] }] } },
  });
});
