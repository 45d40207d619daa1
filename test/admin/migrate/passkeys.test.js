import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { listAttachments } from "#engine/machines/operations/attachments.js";
import { newAuthenticator, ORIGIN } from "../../support/authenticator.js";
import { outcome } from "../../support/engine.js";
import { newInstallation, OldInstallation, openDecisions } from "./support.js";

t.test("a passkey comes over with its counter, its policies and its offline use", async (t) => {
  const [old, ours, key] = [new OldInstallation(), await newInstallation(t), newAuthenticator()];
  const info = {
    public_key: key.cose.toString("base64url"),
    relying_party_id: "example.com",
    sign_count: "7",
  };
  const { id } = old.token("PIPK1", { tokentype: "passkey", owner: 1001, key: key.id, pin: "", info });
  old.token("PIPK2", { tokentype: "passkey", owner: 1002, key: "", rollout_state: "clientwait" });
  old.add("machinetoken", { token_id: id, application: "offline" });
  old.policy(
    "keys",
    "enrollment",
    "webauthn_relying_party_id=example.com, passkey_attestation_conveyance_preference=none",
  );
  old.policy("quiet", "token", "hide_specific_error_message_for_offline_refill");
  t.same(openDecisions(await ours.migrate(old)), []);

  const origin = { action: "test", address: "192.0.2.1" };
  async function logIn(counter) {
    const { transactionId, challenge } = await ours.engine.passkeys.open(origin);
    const signed = key.get(challenge, { counter });
    const fields = {
      credentialid: signed.credential_id,
      clientdata: signed.clientDataJSON,
      authenticatordata: signed.authenticatorData,
      signaturedata: signed.signature,
    };
    return outcome(
      ours.engine.logins.check({
        origin,
        password: new Secret(""),
        transactionId,
        fields,
        webOrigin: ORIGIN,
      }),
    );
  }
  t.same([await logIn(7), await logIn(8)], ["wrong_answer", "accept"]);
  await ours.migrate(old);
  t.same([await logIn(8), await logIn(9)], ["wrong_answer", "accept"]);
  t.match(await ours.perform(listAttachments), [{ serial: "PIPK1", machine_id: /^$/, obstacle: null }]);
});
