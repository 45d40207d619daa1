import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createCa } from "#engine/ca/operations/authorities.js";
import { scratch } from "../support/scratch.js";
import { openTwoRealms } from "./session-support.js";

async function open(t, action, options) {
  const api = await openTwoRealms(t, options);
  await api.policy("rules", "enrollment", action);
  const init = (type, more) => api.admin("POST /token/init", { type, user: "alice", genkey: 1, ...more });
  return { ...api, init };
}

t.test("a type's own limit counts only that type, also for a spare that is assigned", async (t) => {
  const { init, admin } = await open(t, "totp_max_token_per_user=1");
  t.ok((await init("totp")).value);
  t.match(await init("totp"), { error: "403 303", text: /number of totp tokens for this user is limited/ });
  t.ok((await init("hotp")).value);
  t.ok((await init("totp", { user: "bob" })).value);
  const { serial } = (await admin("POST /token/init", { type: "totp", genkey: 1 })).detail;
  t.equal((await admin("POST /token/assign", { serial, user: "alice" })).error, "403 303");
});

for (const action of ["max_active_token_per_user", "hotp_max_active_token_per_user"]) {
  t.test(`${action} leaves out disabled tokens, and holds when one is enabled`, async (t) => {
    const { init, admin } = await open(t, `${action}=1`);
    const { serial } = (await init("hotp")).detail;
    t.equal((await init("hotp")).error, "403 303");
    await admin("POST /token/disable", { serial });
    t.ok((await init("hotp")).value);
    t.equal((await admin("POST /token/enable", { serial })).error, "403 303");
    await admin("POST /token/disable", { user: "alice" });
    t.equal((await admin("POST /token/enable", { user: "alice" })).error, "403 303", "nor both at once");
    t.equal((await admin("POST /token/enable", { serial })).value, 1);
  });
}

t.test("the app is told of its picture and its lock", async (t) => {
  const image = "https://2fa.example/logo.png?a=1&b=2";
  const { init } = await open(
    t,
    `appimageurl=${image}, totp_force_app_pin, totp_app_force_unlock=biometric, push_registration_url=https://2fa.example/ttype/push`,
  );
  const queryOf = ({ googleurl, pushurl }) =>
    Object.fromEntries(new URL((googleurl ?? pushurl).value).searchParams);
  t.has(queryOf((await init("totp")).detail), { image, pin: "True", app_force_unlock: "biometric" });
  t.has(queryOf((await init("hotp")).detail), { image, pin: undefined, app_force_unlock: undefined });
  t.has(queryOf((await init("push")).detail), { image });
});

t.test("made passwords have the length and the contents of the policy, and log in", async (t) => {
  const { init, policy, tries } = await open(
    t,
    "registration.length=8, registration.contents=n, pw.length=6",
  );
  const { registrationcode } = (await init("registration")).detail;
  t.match(registrationcode, /^\d{8}$/);
  t.equal(await tries("alice", registrationcode), "accept");
  const forms = {
    cns: /^(?=.*\d)(?=.*[a-z])(?=.*[\W_]).{6}$/i,
    "-cs": /^\d{6}$/,
    "+cn": /^[a-z\d]{6}$/i,
    "[xy]": /^[xy]{6}$/,
  };
  for (const [contents, form] of Object.entries(forms)) {
    await policy("contents", "enrollment", `pw.contents=${contents}`);
    t.match((await init("pw")).detail.password, form);
  }
  for (const bad of ["-cns", "[xx]", "q"]) await t.rejects(policy("bad", "enrollment", `pw.contents=${bad}`));
});

t.test("require_description and email_validation refuse what does not meet them", async (t) => {
  const { init, policy } = await open(t, "require_description=totp, email_validation=/.*@example\\.com/");
  t.match(await init("totp", { description: " " }), { error: "403 303", text: /Description required/ });
  t.ok((await init("totp", { description: "phone" })).value);
  t.equal((await init("email", { email: "a@example.com.test" })).error, "400 905");
  t.ok((await init("email", { email: "a@Example.com" })).value);
  await t.rejects(policy("module", "enrollment", "email_validation=our.module"), /no Python module/);
});

/** A card's maker in `trusted/`, two requests, and attestations of the first key by that maker and by nobody. */
function makeCard() {
  const cwd = scratch();
  mkdirSync(join(cwd, "trusted"));
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=card";
  for (const command of [
    `req -x509 -days 9000 ${newKey.replace("card", "maker")} -keyout maker.key -out trusted/maker.pem`,
    `req ${newKey} -keyout card.key -out request`,
    `req ${newKey} -keyout other.key -out other`,
    "x509 -req -days 9000 -in request -CA trusted/maker.pem -CAkey maker.key -set_serial 1 -out attestation",
    "x509 -req -days 9000 -in request -signkey card.key -out forged",
  ])
    execFileSync("openssl", command.split(" "), { cwd, stdio: "ignore" });
  const names = ["request", "other", "attestation", "forged"];
  return {
    folder: join(cwd, "trusted"),
    ...Object.fromEntries(names.map((name) => [name, readFileSync(join(cwd, name), "utf8")])),
  };
}

t.test(
  "policies choose a certificate's CA, template and names, and can ask for an attestation",
  async (t) => {
    const { folder, request, other, attestation, forged } = makeCard();
    const { as, perform, policy } = await open(
      t,
      "certificate_ca_connector=people, certificate_template=user, certificate_request_subject_component=email",
    );
    await perform(createCa, { name: "people", key_type: "p256" });
    const alice = await as("alice");
    const issue = (more) =>
      alice("POST /token/init", { type: "certificate", request, ca: "another", ...more });
    t.equal(new X509Certificate((await issue()).detail.certificate).subject, "CN=alice");

    await policy("card", "enrollment", "certificate_require_attestation=require_and_verify");
    t.match((await issue({ attestation })).text, /no policy gives certificate_trusted/);
    await policy("makers", "user", `enrollCERTIFICATE, certificate_trusted_Attestation_CA_path=${folder}`);
    t.equal((await issue()).error, "403 303");
    t.equal((await issue({ attestation: forged })).error, "403 303");
    t.match((await issue({ attestation, request: other })).text, /for another key/);
    t.ok((await issue({ attestation })).value);
    await policy("rules", "enrollment", "certificate_ca_connector=people, certificate_template=missing");
    t.match((await issue({ attestation })).text, /template.*missing/);
  },
);
