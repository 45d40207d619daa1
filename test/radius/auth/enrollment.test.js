import t from "tap";
import { MINUTE } from "#engine/base/duration.js";
import { disableTokens } from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { withRollouts } from "../../engine/rollout/support.js";
import { needs } from "../../support/peers.js";
import { radclient } from "../../support/radclient.js";
import { openSite } from "../site.js";

/** A reply's `body` is its Reply-Message, so that the helpers for mailed links can open it. */
async function open(t, action) {
  const site = await withRollouts(t, await openSite(t), { greetsAtOnce: true });
  await site.policy("enroll", "authentication", action);
  async function ask(password, earlier) {
    const state = earlier && { State: earlier.all("State")[0] };
    const reply = await radclient(site, { "User-Name": "alice", "User-Password": password, ...state });
    return { ...reply, body: reply.all("Reply-Message")[0] };
  }
  return { ...site, ask };
}

t.test(
  "the prompt gives a short link, and the login goes on once that is used",
  needs("radclient"),
  async (t) => {
    const { ask, enrollBy, lastAudit } = await open(t, "passthru=userstore, enroll_via_multichallenge=hotp");
    const first = await ask("alice-password");
    t.match(
      first.body,
      /^Open https:\/\/2fa\.example\.com\/#\/enroll\/\w{14} to set up your token, then type ok here\.$/,
    );
    t.notMatch(JSON.stringify(await lastAudit()), /#\/enroll/);
    const refused = await ask("skip", await ask("alice-password"));
    t.equal(refused.code, "Access-Reject");
    const early = await ask("ok", first);
    t.has(early, { code: "Access-Challenge", body: first.body });
    const { pass } = await enrollBy(early);
    t.equal((await ask("ok", early)).code, "Access-Accept");
    t.equal((await ask(pass)).code, "Access-Accept");
  },
);

t.test(
  "in a roll-out it can be skipped, and the link ends at the deadline",
  needs("radclient"),
  async (t) => {
    const { ask, opens, start, environment } = await open(t, "enroll_via_multichallenge=totp");
    await start("all", { first: { list: "alice", deadline: "1h" } });
    environment.advance(55 * MINUTE);
    const asked = await ask("alice-password");
    t.match(asked.body, /Type skip to do it later\.$/);
    t.equal((await ask("Skip", asked)).code, "Access-Accept");
    t.equal(await opens(asked), true);
    environment.advance(6 * MINUTE);
    t.equal(await opens(asked), false);
  },
);

t.test("the link ends with the token that the login showed", needs("radclient"), async (t) => {
  const { ask, opens, perform } = await open(t, "enroll_via_multichallenge=totp");
  const { serial, password } = await perform(enrollToken, { type: "registration", user: "alice" });
  const asked = await ask(password.reveal());
  t.equal(await opens(asked), true);
  await perform(disableTokens, { serial });
  t.equal(await opens(asked), false);
});

t.test("nobody is asked who could not answer, or could not use the token there", async (t) => {
  const { at, enroll, policy } = await open(t, "enroll_via_multichallenge=totp");
  const token = await enroll("alice", { pin: "" });
  t.equal((await at.edge(token.pass(0), { by: "MS-CHAPv2" })).outcome, "accept");
  await policy("party", "enrollment", "webauthn_relying_party_id=example.com");
  await policy("enroll", "authentication", "enroll_via_multichallenge=passkey");
  t.equal((await at.edge(token.pass(1))).outcome, "accept");
});
