import { X509Certificate } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { listSettings } from "#engine/config/operations/settings.js";
import { listPolicies } from "#engine/policy/operations/policies.js";
import { readTrustAnchors } from "#engine/tokens/types/fido/trust-anchors.js";
import { makeAuthority } from "../../support/certificates.js";
import { needs } from "../../support/peers.js";
import { newInstallation, OldInstallation } from "./support.js";

const ACTION = "certificate_trusted_Attestation_CA_path";

t.test("trusted attestation certificates outlive the old installation", needs("openssl"), async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  const authority = makeAuthority();
  const [pem, der, card] = ["pem", "der", "card"].map(
    (name) => new X509Certificate(readFileSync(authority.issue(`${name}.example`).certFile)),
  );
  old.file("etc/privacyidea/makers/one.pem", String(pem));
  old.file("etc/privacyidea/makers/two.der", der.raw);
  old.file("etc/privacyidea/makers/README", "no certificate");
  old.file("etc/privacyidea/cards/card.pem", String(card));
  old.add("config", { Key: "webauthn.trust_anchor_dir", Value: "/etc/privacyidea/makers" });
  old.policy("cards", "user", `enrollCERTIFICATE, ${ACTION}=/etc/privacyidea/cards/`);
  const copies = join(ours.folder.path, "migrated/attestation");
  const trusted = (name) => readTrustAnchors(join(copies, name)).certificates.map(String).sort();

  const { report } = await ours.migrate(old);
  t.match(JSON.stringify(report.notes), "README cannot be read");
  t.same([trusted("makers"), trusted("cards")], [[pem, der].map(String).sort(), [String(card)]]);
  t.equal((await ours.perform(listPolicies, { name: "cards" }))[0].action[ACTION], join(copies, "cards"));
  t.match(JSON.stringify(await ours.perform(listSettings)), join(copies, "makers"));

  rmSync(join(old.root, "etc/privacyidea/makers/two.der"));
  await ours.migrate(old);
  t.same(trusted("makers"), [String(pem)], "a later run drops what is no longer trusted there");
});

t.test("a finished enrollment stays marked as finished", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("DONE", { owner: 1001, rollout_state: "enrolled" });
  await ours.migrate(old);
  t.equal((await ours.token("DONE")).info.rollout_state, "enrolled");
  t.equal(await ours.login("alice", "pin755224"), "accept");
});
