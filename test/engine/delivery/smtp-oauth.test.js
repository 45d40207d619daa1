import { generateKeyPairSync } from "node:crypto";
import { jwtVerify } from "jose";
import t from "tap";
import { checkDelivery } from "#admin/doctor/delivery.js";
import { chooseEhloName } from "#engine/delivery/ehlo-name.js";
import {
  listSmtpServers,
  saveSmtpServer,
  testSmtpServer,
  trySmtpServer,
} from "#engine/delivery/operations/smtp-servers.js";
import { openEngine } from "../../support/engine.js";
import { certificateFor, startSmtp, startWeb } from "../../support/senders.js";

const certificate = certificateFor();
const [username, recipient] = ["2fa@example.com", "alice@example.com"];
const { perform } = await openEngine(t);
const send = () => perform(testSmtpServer, { identifier: "mail", recipient });
const grant = (token) => ({ status: 200, body: JSON.stringify({ access_token: token, expires_in: 3599 }) });
const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(body));

/** A token service, and a mail server that takes the token "good" after STARTTLS. */
async function startProvider(t) {
  const [web, logins] = [await startWeb(t, certificate), []];
  web.answer = grant("good");
  const smtp = await startSmtp(t, {
    certificate,
    password: "unused",
    authMethods: ["PLAIN", "XOAUTH2"],
    onAuth({ method, username: user, accessToken }, { secure }, done) {
      logins.push([method, user, accessToken, secure]);
      done(accessToken === "good" ? null : new Error(`not ${accessToken}`), { user });
    },
  });
  const server = { ...smtp.definition, security: "starttls", ca_file: certificate.file, username };
  const microsoft = {
    ...server,
    auth: "microsoft",
    tenant: "example.com",
    client_id: "app",
    token_url: web.url,
    password: "s3cret&",
  };
  return { web, smtp, logins, server, microsoft };
}

t.test("Microsoft: client credentials, and one token for many mails", async (t) => {
  const { web, smtp, logins, microsoft } = await startProvider(t);
  await perform(saveSmtpServer, microsoft);
  t.match([await send(), await send()], [{ works: true }, { works: true }]);
  t.same(web.requests.map(formOf), [
    {
      grant_type: "client_credentials",
      client_id: "app",
      client_secret: "s3cret&",
      scope: "https://outlook.office365.com/.default",
    },
  ]);
  t.same([logins[0], smtp.mails.length], [["XOAUTH2", username, "good", true], 2]);
  t.notMatch(JSON.stringify(await perform(listSmtpServers)), "s3cret");
});

t.test("a refusal says what to check, and a refused token is not used again", async (t) => {
  const { web, microsoft } = await startProvider(t);
  web.answer = {
    status: 401,
    body: '{"error":"invalid_client","error_codes":[7000222],"error_description":"s3cret"}',
  };
  const { description } = await perform(trySmtpServer, { ...microsoft, recipient });
  t.match(description, /AADSTS7000222\); check the tenant/);
  t.notMatch(description, "s3cret");
  await perform(saveSmtpServer, microsoft);
  web.answer = grant("without-consent");
  t.match(await send(), {
    works: false,
    description: /^SMTP server mail: the server refused the access token; .*SendAsApp/,
  });
  web.answer = grant("good");
  t.match(await send(), { works: true });
});

t.test("Google: a service account acts for the mailbox", async (t) => {
  const { web, logins, server } = await startProvider(t);
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  const key = { client_email: "robot@example.com", private_key_id: "k1", private_key, token_uri: web.url };
  const google = { ...server, auth: "google", password: JSON.stringify(key, null, 2) };
  await perform(saveSmtpServer, google);
  t.match(await send(), { works: true });
  const { grant_type: type, assertion } = formOf(web.requests[0]);
  t.equal(type, "urn:ietf:params:oauth:grant-type:jwt-bearer");
  t.has(await jwtVerify(assertion, publicKey, { clockTolerance: "100y" }), {
    protectedHeader: { alg: "RS256", kid: "k1" },
    payload: { iss: key.client_email, sub: username, aud: web.url, scope: "https://mail.google.com/" },
  });
  t.same(logins, [["XOAUTH2", username, "good", true]]);
  await t.rejects(
    perform(saveSmtpServer, { ...google, password: "app password" }),
    /password: must be a service account's key/,
  );
});

t.test("incomplete settings are refused, and a stored secret is kept only for the same use", async (t) => {
  const { web, server, microsoft } = await startProvider(t);
  await perform(saveSmtpServer, microsoft);
  const kept = { ...microsoft, password: "__CENSORED__" };
  for (const [input, problem] of [
    [{ ...microsoft, tenant: "" }, /tenant: is needed/],
    [{ ...microsoft, password: undefined }, /password: is needed/],
    [{ ...microsoft, auth: "password" }, /tenant: is of use only/],
    [{ ...microsoft, token_url: "http://login.example" }, /token_url: must begin with https/],
    [{ ...microsoft, server: "mail.example", security: "none" }, /only with starttls or tls/],
    [{ ...kept, token_url: `${web.url}/other` }, /must be given again/],
    [{ ...kept, username: "boss@example.com" }, /must be given again/],
    [{ ...server, password: kept.password }, /must be given again/],
  ]) {
    await t.rejects(perform(saveSmtpServer, input), problem);
  }
  await perform(saveSmtpServer, { ...kept, description: "changed" });
  t.match(await send(), { works: true });
});

t.test("doctor warns of a password for Microsoft 365", async (t) => {
  const { perform } = await openEngine(t);
  const server = { identifier: "old", server: "smtp.office365.com", username, password: "pw" };
  await perform(saveSmtpServer, server);
  t.match(await checkDelivery({ perform }), [{ problem: /old signs in to Microsoft 365 with a password/ }]);
  await perform(saveSmtpServer, { ...server, auth: "microsoft", tenant: "example.com", client_id: "app" });
  t.same(await checkDelivery({ perform }), []);
});

t.test("the name in EHLO", async (t) => {
  const choose = (hostname, address, server) => chooseEhloName({ hostname, address }, server, username);
  t.equal(choose("otp.example.org", "192.0.2.7", "smtp-relay.gmail.com"), "otp.example.org");
  t.equal(choose("otp", "192.0.2.7", "smtp-relay.gmail.com"), "example.com");
  t.equal(choose("localhost.localdomain", "192.0.2.7", "mail.example"), "[192.0.2.7]");
  t.equal(choose("otp", "2001:db8::7", "mail.example"), "[IPv6:2001:db8::7]");
  const names = [];
  const onMailFrom = (_, session, done) => done(void names.push(session.hostNameAppearsAs));
  const { definition } = await startSmtp(t, { onMailFrom });
  await perform(trySmtpServer, { ...definition, ehlo_name: "otp.example.com", recipient });
  t.same(names, ["otp.example.com"]);
  await t.rejects(perform(saveSmtpServer, { ...definition, ehlo_name: "a\r\nRSET" }), /ehlo_name/);
});
