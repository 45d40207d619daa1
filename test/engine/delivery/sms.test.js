import { connect, createServer } from "node:net";
import t from "tap";
import { checkDelivery } from "#admin/doctor/delivery.js";
import { ANY_ADMIN } from "#engine/access/index.js";
import { noInput, operation } from "#engine/access/operations/operation.js";
import { writeDefinition } from "#engine/config/index.js";
import { Secret } from "#engine/base/secret.js";
import { listSmsGateways, saveSmsGateway, testSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { deleteSmtpServer, saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { SmppSender } from "#engine/delivery/sms/smpp-sender.js";
import { getSmsProvider } from "#engine/delivery/sms/providers.js";
import { openEngine } from "../../support/engine.js";
import { certificateFor, listen, startSmpp, startSmtp, startWeb } from "../../support/senders.js";

const TEXT = "This is a test message from Watchword.";
const PHONE = "+447700900123";
const certificate = certificateFor();
const { perform } = await openEngine(t);

/** "sent", or what is wrong. */
async function attempt(module, options) {
  await perform(saveSmsGateway, { name: "gw", module, options });
  const { works, description } = await perform(testSmsGateway, { name: "gw", phone: "+44 7700 900123" });
  return works ? "sent" : description;
}

async function sendText(type, options, text) {
  const [provider, smpp] = [getSmsProvider(type), new SmppSender()];
  await provider.send({ to: PHONE, text: new Secret(text) }, provider.options.parse(options), { smpp });
  await smpp.close();
}

const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(body));

t.test("HTTP: a query, a form and JSON", async (t) => {
  const web = await startWeb(t);
  const options = { URL: `${web.url}/{phone}?v=1`, to: "{phone}", text: "{otp}", TIMEOUT: 30 };
  await sendText("http", { ...options, HTTP_METHOD: "GET" }, "a&b=c");
  t.equal(web.requests[0].url, "/%2B447700900123?v=1&to=%2B447700900123&text=a%26b%3Dc");
  const post = { ...options, HTTP_METHOD: "POST", USERNAME: "u", PASSWORD: "p", "header.X-Key": "k" };
  t.equal(await attempt("http", post), "sent");
  t.match(web.requests[1], { method: "POST", headers: { authorization: "Basic dTpw", "x-key": "k" } });
  t.same(Object.fromEntries(new URLSearchParams(web.requests[1].body)), { to: PHONE, text: TEXT });
  await sendText("http", { ...post, SEND_DATA_AS_JSON: "yes" }, 'a"b');
  t.same(JSON.parse(web.requests[2].body), { to: PHONE, text: 'a"b' });
});

t.test("HTTP: values that are JSON", async (t) => {
  const web = await startWeb(t);
  const fields = {
    to: '["{phone}"]',
    sms: '{"text": "{otp}", "id": 12345678901234567890}',
    note: "[VPN] {otp}",
    from: "4711",
  };
  const options = {
    URL: web.url,
    HTTP_METHOD: "POST",
    TIMEOUT: 30,
    PARAMETER: '{"key": "k", "flash": true}',
    ...fields,
  };
  const text = '", "to": "x\\';
  await sendText("http", { ...options, SEND_DATA_AS_JSON: "yes" }, text);
  t.hasStrict(JSON.parse(web.requests[0].body), {
    to: [PHONE],
    sms: { text },
    note: `[VPN] ${text}`,
    from: "4711",
    key: "k",
    flash: true,
  });
  t.match(web.requests[0].body, "12345678901234567890");
  t.equal(await attempt("http", { ...options, SEND_DATA_AS_JSON: "yes", JSON_TYPES: "yes" }), "sent");
  t.equal(JSON.parse(web.requests[1].body).from, 4711);
  t.has((await perform(listSmsGateways))[0].options, {
    to: fields.to,
    sms: "__CENSORED__",
    PARAMETER: "__CENSORED__",
  });
  await sendText("http", options, text);
  t.equal(JSON.parse(formOf(web.requests[2]).sms).text, text, "also as a field of a form");
});

t.test("REGEXP rewrites the number, and is not sent", async (t) => {
  const web = await startWeb(t);
  const options = { URL: web.url, HTTP_METHOD: "POST", TIMEOUT: 30, to: "{phone}" };
  for (const [REGEXP, to] of [
    [String.raw`/[\+/]//`, "447700900123"],
    [String.raw`/^\+(44)/00\g<1>0/`, "004407700900123"],
    [String.raw`/^\+44(.*)/0\1/`, "07700900123"],
    ["/^0/0049/", PHONE],
  ]) {
    await attempt("http", { ...options, REGEXP });
    t.same(formOf(web.requests.at(-1)), { to });
  }
  t.match(await attempt("http", { ...options, REGEXP: "/.*//" }), "leaves no digit");
});

t.test("what would go out wrong is refused when saved", async (t) => {
  const options = { URL: "http://127.0.0.1:1/", HTTP_METHOD: "POST", SEND_DATA_AS_JSON: "yes" };
  for (const [more, problem] of [
    [{ text: "{message}" }, /text: has a tag .* only \{phone\} and \{otp\}/],
    [{ URL: `${options.URL}{serial}` }, /URL: has a tag/],
    [{ "header.X-To": "{phone}" }, /header.X-To: has a tag/],
    [{ to: "[{phone}]" }, /to: looks like JSON/],
    [{ to: "['{phone}']" }, /to: looks like JSON/],
    [{ PARAMETER: "a=b" }, /PARAMETER: must be a JSON object/],
    [{ SMS_TEXT_KEY: "text" }, /SMS_TEXT_KEY: would be sent/],
    [{ REGEXP: "^0" }, /REGEXP: must be \/pattern/],
    [{ REGEXP: "/(?=0)//" }, /REGEXP: bad regular/],
    [{ REGEXP: String.raw`/0/\1/` }, /REGEXP: the replacement/],
  ]) {
    await t.rejects(attempt("http", { ...options, ...more }), problem);
  }
});

t.test("HTTP: what counts as a failure", async (t) => {
  const web = await startWeb(t);
  const options = { URL: web.url, HTTP_METHOD: "GET", TIMEOUT: 30 };
  t.match(await attempt("http", { ...options, RETURN_SUCCESS: "ID" }), "lacks the text");
  t.match(await attempt("http", { ...options, RETURN_FAIL: "OK" }), "holds the text");
  t.equal(await attempt("http", { ...options, RETURN_FAIL: "OK", RETURN_SUCCESS: "OK" }), "sent");
  web.answer = { status: 302, headers: { location: `${web.url}/elsewhere` }, body: TEXT };
  t.equal(await attempt("http", options), "SMS gateway gw: it answered with HTTP status 302");
  t.equal(web.requests.length, 4, "nothing is followed or tried again");
  web.answer = { status: 200, body: "x".repeat(2 << 20) };
  t.match(await attempt("http", options), /max size/);
});

t.test("HTTP: TLS is verified, also through a proxy", async (t) => {
  const [web, proxy] = [await startWeb(t, certificate), await startWeb(t)];
  const tunnels = [];
  proxy.server.on("connect", ({ url, headers }, socket) => {
    tunnels.push([url, headers["proxy-authorization"]]);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(connect(web.port, "127.0.0.1").on("error", () => undefined)).pipe(socket);
  });
  const options = { URL: web.url, HTTP_METHOD: "GET", TIMEOUT: 30 };
  for (const way of [{}, { HTTPS_PROXY: proxy.url.replace("//", "//u:p@") }]) {
    t.match(await attempt("http", { ...options, ...way }), "certificate untrusted");
    t.equal(await attempt("http", { ...options, ...way, TLS_CA_FILE: certificate.file }), "sent");
  }
  t.same(tunnels.at(-1), [`127.0.0.1:${web.port}`, "Basic dTpw"]);
  t.equal(await attempt("http", { ...options, CHECK_SSL: "no" }), "sent");
  const plain = await startWeb(t);
  t.equal(await attempt("http", { ...options, URL: `${plain.url}/x`, PROXY: proxy.url }), "sent");
  t.match(proxy.requests, [{ url: `${plain.url}/x` }]);
});

t.test("SMPP", async (t) => {
  const { messages, options } = await startSmpp(t);
  t.equal(await attempt("smpp", { ...options, S_ADDR: "Watchword", S_ADDR_TON: "0x05" }), "sent");
  const addresses = { source_addr: "Watchword", source_addr_ton: 5, destination_addr: PHONE.slice(1) };
  t.has(messages[0], { ...addresses, dest_addr_ton: 1, data_coding: 0, text: TEXT });
  for (const text of ["Код: 123456", "a@b_c", "x".repeat(300)]) {
    await sendText("smpp", options, text);
    t.equal(messages.at(-1).text, text);
  }
  t.match(await attempt("smpp", { ...options, PASSWORD: "typo" }), "bind_transmitter with ESME_RINVPASWD");
  const secure = { ...(await startSmpp(t, certificate)).options, TLS: "yes" };
  t.match(await attempt("smpp", secure), "certificate untrusted");
  t.equal(await attempt("smpp", { ...secure, TLS_CA_FILE: certificate.file }), "sent");
  const notSmpp = await listen(
    t,
    createServer((socket) => socket.end("220 this is a mail server\r\n")),
  );
  t.match(await attempt("smpp", { ...options, SMSC_PORT: notSmpp }), /^SMS gateway gw: /);
});

t.test("a silent gateway runs out of time", async (t) => {
  const port = await listen(t, createServer());
  const [URL, TIMEOUT] = [`https://127.0.0.1:${port}`, 1];
  t.match(await attempt("http", { URL, HTTP_METHOD: "GET", TIMEOUT }), "no answer within 1 s");
  t.match(
    await attempt("smpp", { SMSC_HOST: "127.0.0.1", SMSC_PORT: port, TIMEOUT }),
    "no answer within 1 s",
  );
});

t.test("Sipgate, Twilio, Vonage and seven.io", async (t) => {
  const web = await startWeb(t);
  const common = { URL: web.url, PASSWORD: "p", TIMEOUT: 30 };
  const last = () => web.requests.at(-1);
  const basic = (user) => `Basic ${btoa(`${user}:p`)}`;
  const answering = (body, module, options) => {
    web.answer = { status: body === "" ? 204 : 200, body };
    return attempt(module, { ...common, ...options });
  };

  t.equal(await answering("", "sipgate", { USERNAME: "token-AB12CD" }), "sent");
  t.has(last().headers, { authorization: basic("token-AB12CD"), "content-type": "application/json" });
  t.same(JSON.parse(last().body), { smsId: "s0", recipient: PHONE, message: TEXT });
  await t.rejects(answering("", "sipgate", { USERNAME: "me@example.com" }), /personal access token/);

  const twilio = { USERNAME: "AC1", SENDER: "+15550100" };
  t.equal(await answering('{"sid":"SM1"}', "twilio", twilio), "sent");
  t.has(last(), { url: "/2010-04-01/Accounts/AC1/Messages.json", headers: { authorization: basic("AC1") } });
  t.same(formOf(last()), { To: PHONE, From: "+15550100", Body: TEXT });
  const service = `MG${"0".repeat(32)}`;
  t.match(await answering("<html>", "twilio", { ...twilio, SENDER: service }), "does not say that it took");
  t.equal(formOf(last()).MessagingServiceSid, service);

  const vonage = { USERNAME: "key", SENDER: "VPN" };
  t.equal(await answering('{"messages":[{"status":"0"}]}', "vonage", vonage), "sent");
  t.same(formOf(last()), { from: "VPN", to: PHONE.slice(1), text: TEXT, type: "text" });
  await sendText("vonage", { ...common, ...vonage }, "Код");
  t.equal(formOf(last()).type, "unicode");
  t.match(await answering('{"messages":[{"status":"0"},{"status":"9"}]}', "vonage", vonage), "code 9");

  t.equal(await answering('{"success":"100","messages":[{"success":true}]}', "seven"), "sent");
  t.same([last().headers["x-api-key"], formOf(last())], ["p", { to: PHONE, text: TEXT }]);
  t.match(await answering("900", "seven"), "code 900");
});

t.test("doctor names the gateways of an earlier release that cannot be saved as they are", async (t) => {
  const [web, { perform }] = [await startWeb(t), await openEngine(t)];
  const stored = {
    good: ["http", { URL: web.url, HTTP_METHOD: "GET", text: "{otp}" }],
    tagged: ["http", { URL: web.url, HTTP_METHOD: "GET", text: "{otp}", id: "{serial}", TIMEOUT: "30" }],
    xmlrpc: ["sipgate", { URL: `${web.url}/RPC2`, USERNAME: "me", PASSWORD: "p" }],
  };
  const store = operation({ event: "smsgateway_save", right: ANY_ADMIN }, noInput, (call) => {
    call.authorize();
    return call.redefine(async (transaction) => {
      for (const [name, [provider, options]] of Object.entries(stored))
        await writeDefinition(transaction, "sms_gateway", name, {
          provider,
          options,
          sealedOptions: {},
          description: "",
        });
    });
  });
  await perform(store);
  t.match(await checkDelivery({ perform }), {
    length: 2,
    0: { problem: /tagged .*id: has a tag/ },
    1: { problem: /xmlrpc .*XML-RPC/ },
  });
  t.match(await perform(testSmsGateway, { name: "xmlrpc", phone: PHONE }), { works: false });
  t.match(await perform(testSmsGateway, { name: "tagged", phone: PHONE }), { works: true });
  t.equal(web.requests.length, 1);
});

t.test("SMTP", async (t) => {
  const smtp = await startSmtp(t);
  const options = { SMTPIDENTIFIER: "mail", MAILTO: "{phone}@sms.example.com" };
  await t.rejects(attempt("smtp", options), /there is no SMTP server 'mail'/);
  await perform(saveSmtpServer, smtp.definition);
  t.equal(await attempt("smtp", options), "sent");
  t.match(smtp.mails, [{ to: [`${PHONE}@sms.example.com`], head: /^Subject: \+447700900123/m, body: TEXT }]);
  await t.rejects(perform(deleteSmtpServer, { identifier: "mail" }), /the SMS gateway gw still names mail/);
});

t.test("secrets are not shown, and go only where they always went", async (t) => {
  const [web, other] = [await startWeb(t), await startWeb(t)];
  const secrets = { PASSWORD: "s3cret", apikey: "s3cret", "header.X-Key": "s3cret" };
  await attempt("http", { URL: `${web.url}/?key=s3cret`, HTTP_METHOD: "GET", to: "{phone}", ...secrets });
  const [{ options }] = await perform(listSmsGateways);
  t.notMatch(JSON.stringify(options), "s3cret");
  for (const change of [{ URL: other.url }, { PROXY: other.url }, { CHECK_SSL: "no" }]) {
    await t.rejects(attempt("http", { ...options, ...change }), /must be given again when/);
  }
  const sipgate = { URL: other.url, USERNAME: "u", PASSWORD: options.PASSWORD };
  await t.rejects(attempt("sipgate", sipgate), /has no stored value/);
  t.same(other.requests, []);
  t.equal(await attempt("http", { ...options, TIMEOUT: 30 }), "sent");
  t.match(web.requests.at(-1).url, "apikey=s3cret");
  await t.rejects(attempt("smpp", { SMSC_HOST: "127.0.0.1", SMSC_PORT: 1, PASWORD: "x" }), /PASSWORD/);
});
