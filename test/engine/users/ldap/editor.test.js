import t from "tap";
import { secretText } from "#engine/base/secret.js";
import { translate } from "#engine/languages/index.js";
import { PEOPLE, person, SUFFIX } from "../../../support/slapd.js";
import { logIn, slapdFor, sourceFor, withSlapd } from "./support.js";

const editable = (t, slapd, more) => sourceFor(t, { ...slapd.settings, EDITABLE: "True", ...more });
const stored = (slapd, filter) =>
  slapd.admin(async (client) => (await client.search(SUFFIX, { filter })).searchEntries);

t.test("a user is created, changed and removed", withSlapd, async (t) => {
  const slapd = await slapdFor(t);
  t.equal((await sourceFor(t, slapd.settings)).editor, undefined);
  const source = await editable(t, slapd);
  const attributes = {
    givenname: "Zoë",
    surname: "Ames",
    mobile: ["1", "2"],
    email: "z@example.com",
    phone: "",
  };
  const zoe = await source.editor.create("zoe", { attributes, password: secretText("first ü") });
  t.equal(await logIn(source, "zoe", "first ü"), true);
  t.match(await stored(slapd, "(uid=zoe)"), [{ cn: "Zoë Ames", userPassword: /^\{SSHA\}/ }]);
  t.same((await source.findById(zoe.id)).attributes.mobile, ["1", "2"]);

  await source.editor.update(zoe, {
    attributes: { surname: "Best", mobile: [], email: "" },
    password: secretText("2nd"),
  });
  t.strictSame((await source.findById(zoe.id)).attributes, {
    givenname: "Zoë",
    surname: "Best",
    groups: [],
    group_dns: [],
  });
  t.same([await logIn(source, "zoe", "first ü"), await logIn(source, "zoe", "2nd")], [false, true]);

  await source.editor.remove(zoe);
  t.equal(await source.findById(zoe.id), undefined);
  await t.rejects(source.editor.remove(zoe), { code: "user_not_found" });
});

t.test("ppolicy's reasons against a new password can be translated", withSlapd, async (t) => {
  const rules = {
    dn: `cn=rules,${SUFFIX}`,
    objectClass: ["device", "pwdPolicy"],
    cn: "rules",
    pwdAttribute: "2.5.4.35",
    pwdCheckQuality: "1",
    pwdMinLength: "8",
    pwdInHistory: "3",
  };
  const config = `overlay ppolicy\nppolicy_default "${rules.dn}"`;
  const slapd = await slapdFor(t, { entries: [rules, person("ann")], config });
  const source = await editable(t, slapd);
  const ann = await source.findByLogin("ann");
  const refusal = (password) =>
    source.editor
      .update(ann, { attributes: {}, password: secretText(password) })
      .catch(({ message }) => translate("de", message));
  t.match(await refusal("short"), "zu kurz");
  t.match(await refusal("ann-password"), "schon einmal verwendet");
});

t.test("names stay text in a DN", withSlapd, async (t) => {
  const slapd = await slapdFor(t);
  const source = await editable(t, slapd, {
    DN_TEMPLATE: "cn=<givenname> <surname>,<basedn>",
    SCOPE: "LEVEL",
  });
  const attributes = { givenname: "#<basedn>$&", surname: 'x,ou=groups+a="\\;' };
  await source.editor.create("odd", { attributes, password: secretText("odd-password") });
  t.equal(await logIn(source, "odd"), true);
  t.match(await stored(slapd, "(uid=odd)"), [{ cn: `${attributes.givenname} ${attributes.surname}` }]);
  await t.rejects(
    source.editor.create("half", { attributes: { surname: "S" } }),
    /needs the user's givenname/,
  );
});

t.test("a form sent back unchanged loses no value", withSlapd, async (t) => {
  const mail = ["a@example.com", "b@example.com"];
  const slapd = await slapdFor(t, { entries: [person("alice", { mail })] });
  const source = await editable(t, slapd);
  const alice = await source.findByLogin("alice");
  await source.editor.update(alice, { attributes: { ...alice.attributes, surname: "New" } });
  t.match(await stored(slapd, "(uid=alice)"), [{ mail, sn: "New" }]);
});

t.test("a refused change says why and leaves nothing behind", withSlapd, async (t) => {
  const entries = [person("alice", { mail: "a@example.com" }), person("bob")];
  const slapd = await slapdFor(t, { entries, config: "access to attrs=userPassword by * auth" });
  const everyone = async () => (await stored(slapd, "(uid=*)")).sort((a, b) => a.dn.localeCompare(b.dn));
  const before = await everyone();
  const source = await editable(t, slapd, { LOGINNAMEATTRIBUTE: "uid, mail" });
  const { editor } = source;
  const bob = await source.findByLogin("bob");
  const password = secretText("new");
  const create = async (settings) =>
    (await editable(t, slapd, settings)).editor.create("new", { attributes: {} });

  await t.rejects(editor.create("ALICE", { attributes: {} }), { code: "already_exists" });
  await t.rejects(editor.create(" x", { attributes: {} }), { code: "invalid_input" });
  await t.rejects(editor.create("new", { attributes: {}, password }), { code: "forbidden" });
  await t.rejects(editor.update(bob, { attributes: { surname: "B", phone: "1" }, password }), {
    code: "forbidden",
  });
  await t.rejects(editor.update(bob, { attributes: { email: "A@example.com" } }), { code: "already_exists" });
  await t.rejects(editor.update(bob, { attributes: { emial: "x" } }), /did you mean 'email'/);
  await t.rejects(editor.update(bob, { attributes: { groups: ["admins"] } }), /unknown editable field/);
  await t.rejects(editor.update(bob, { attributes: { surname: "" } }), /requires attribute 'sn'/);
  await t.rejects(editor.update(bob, { attributes: {}, password: secretText("") }), /may not be empty/);
  await t.rejects(create({ LDAPSEARCHFILTER: "(mail=*)" }), /would not match LDAPSEARCHFILTER/);
  await t.rejects(create({ DN_TEMPLATE: `uid=<username>,${SUFFIX}` }), /outside LDAPBASE/);
  await t.rejects(create({ DN_TEMPLATE: undefined }), /needs the settings DN_TEMPLATE/);
  t.same(await everyone(), before);
});

t.test("a server without the password operation gets a salted hash", withSlapd, async (t) => {
  const slapd = await slapdFor(t, {
    globalConfig: "access to attrs=supportedExtension by * none\naccess to * by * read",
  });
  const source = await editable(t, slapd, { DN_TEMPLATE: `uid=<username>,${PEOPLE}` });
  await source.editor.create("zoe", { attributes: {}, password: secretText("zoe-password") });
  t.equal(await logIn(source, "zoe"), true);
  t.notMatch(slapd.log(), /PASSMOD/);
  t.match(await stored(slapd, "(uid=zoe)"), [{ userPassword: /^\{SSHA\}/ }]);
});
