import { generateKeyPairSync } from "node:crypto";
import { jwtVerify } from "jose";
import t from "tap";
import { runCheck } from "#admin/doctor/doctor.js";
import { savePolicy } from "#engine/policy/operations/policies.js";
import { CENSORED, listResolvers, saveResolver } from "#engine/users/operations/resolvers.js";
import { PASSWORD, startEntra, startHomeMade, startKeycloak } from "../../engine/users/http/servers.js";
import { newInstallation, OldInstallation } from "./support.js";

const CODE = "755224";
const json = JSON.stringify;

/** Its user with the id `owner` has a token. Gives the new installation, the notes, and the resolver's settings. */
async function migrateResolver(t, old, type, settings, owner) {
  old.resolver("web", type, settings);
  old.token("WEB", { resolver: "web", owner });
  const fresh = await newInstallation(t);
  const { report } = await fresh.migrate(old);
  t.same(
    report.decisions.map(({ text }) => text),
    [],
  );
  const [{ settings: stored }] = await fresh.perform(listResolvers, { name: "web" });
  const warnings = async () =>
    (await runCheck(fresh.operator, "resolvers")).map(({ problem }) => problem).join("\n");
  return { ...fresh, stored, warnings, notes: report.notes.map(({ text }) => text).join("\n") };
}

t.test("Entra ID with a certificate", async (t) => {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const { settings } = await startEntra(t, (form) => jwtVerify(form.client_assertion, publicKey));
  const old = new OldInstallation();
  old.file(
    "etc/privacyidea/entra.pem",
    privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase: "pw" }),
  );
  const client_certificate = json({
    private_key_file: "/etc/privacyidea/entra.pem",
    certificate_fingerprint: "ab".repeat(32),
    private_key_password: old.secret("pw"),
  });
  const more = {
    client_credential_type: "certificate",
    client_certificate,
    advanced: "True",
    Editable: "True",
    config_delete_user: json({ method: "DELETE", endpoint: "/users/{userid}" }),
    config_get_user_by_name: json({
      method: "GET",
      endpoint: "/users/{username}",
      headers: "",
      hasSpecialErrorHandler: false,
    }),
  };
  const { login, stored, notes, perform, warnings } = await migrateResolver(
    t,
    old,
    "entraidresolver",
    { ...settings, ...more },
    "a1",
  );
  t.equal(await login("alice@example.com", `pin${CODE}`), "accept");
  t.match(stored, {
    private_key_password: CENSORED,
    client_secret: undefined,
    config_get_user_groups: '{"active":false}',
  });
  t.match(notes, "only reads this store");

  await perform(saveResolver, { name: "web", settings: { config_get_user_groups: "" } });
  t.equal(await warnings(), "");
  const conditions = [["userinfo", "groups", "contains", "vpn", true]];
  await perform(savePolicy, { name: "vpn", scope: "authentication", action: "otppin=none", conditions });
  t.match(await warnings(), "any user of Entra ID may create a group");
});

t.test("Keycloak with requests of its own gains no groups", async (t) => {
  const [old, { settings }] = [new OldInstallation(), await startKeycloak(t)];
  const grant = {
    method: "POST",
    endpoint: "/realms/{realm}/protocol/openid-connect/token",
    requestMapping:
      "grant_type=password&client_id=admin-cli&client_secret=plain&username={username}&password={password}",
  };
  const own = {
    base_url: settings.base_url,
    realm: settings.realm,
    username: "reader",
    password: [PASSWORD],
    verify_tls: "False",
    config_authorization: json({
      ...grant,
      responseMapping: json({ Authorization: "Bearer {access_token}" }),
    }),
    config_user_auth: json(grant),
    config_get_user_groups: json({ active: true, user_groups_attribute: "name" }),
  };
  old.tables.resolverrealm = [];
  old.policy("password", "authentication", "otppin=userstore");
  const { login, stored, notes, warnings } = await migrateResolver(t, old, "keycloakresolver", own, "a1");
  t.equal(await login("alice", PASSWORD + CODE), "accept");
  t.match(JSON.parse(stored.config_get_user_groups), { active: true, nested: false });
  t.match(notes, "only a user's direct groups");
  t.match(await warnings(), /not verified\n.*config_user_auth holds client_secret unencrypted/);
});

t.test("each form of httpresolver leaves the other's settings behind", async (t) => {
  const { simple, advanced } = await startHomeMade(t);
  for (const [isAdvanced, owner, warning] of [
    ["True", "1", /^web: config_user_auth has no successResponse[^\n]*$/],
    ["False", "alice", /^web: any 404 with JSON[^\n]*$/],
  ]) {
    const old = new OldInstallation();
    old.tables.resolverrealm = [];
    const both = { ...simple, ...advanced, advanced: isAdvanced };
    const { login, stored, warnings } = await migrateResolver(t, old, "httpresolver", both, owner);
    t.equal(await login("ALICE", `pin${CODE}`), "accept");
    t.equal(stored.headers, CENSORED);
    t.match(await warnings(), warning);
  }
});
