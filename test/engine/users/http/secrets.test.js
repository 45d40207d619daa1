import t from "tap";
import { CENSORED, listResolvers, saveResolver } from "#engine/users/operations/resolvers.js";
import { resolverInput } from "#http/routes/resolver.js";
import { openEngine } from "../../../support/engine.js";

const URL = "http://127.0.0.1:1";
const ADMIN = { actor: { kind: "admin", name: "boss", realm: "" }, origin: { action: "test" } };

t.test("privacyIDEA's client_certificate is taken apart, and its password is not shown", async (t) => {
  const { perform } = await openEngine(t);
  const client_certificate = {
    private_key_file: "/key.pem",
    certificate_fingerprint: "ab".repeat(20),
    private_key_password: "pw",
  };
  const settings = {
    tenant: "t",
    client_id: "c",
    authority: URL,
    base_url: URL,
    client_credential_type: "certificate",
  };
  await perform(
    saveResolver,
    resolverInput({ resolver: "entra", type: "entraidresolver", ...settings, client_certificate }),
  );
  const [stored] = await perform(listResolvers);
  t.same(stored.settings, { ...settings, ...client_certificate, private_key_password: CENSORED });
});

t.test("an admin cannot have a stored secret sent elsewhere", async (t) => {
  const { perform } = await openEngine(t);
  await perform(saveResolver, {
    name: "sso",
    type: "keycloak",
    settings: { base_url: URL, realm: "r", client_secret: "s" },
  });
  const change = (settings) => perform(saveResolver, { name: "sso", settings }, ADMIN);
  for (const settings of [
    { base_url: `${URL}/other` },
    { verify_tls: "false" },
    { config_get_user_list: { endpoint: `${URL}/?s={client_secret}` } },
  ]) {
    await t.rejects(change(settings), /client_secret: must be given again/);
  }
  await t.resolves(change({ timeout: 9 }));
});
