// Servers on loopback that take mail and SMS, and keep what they got.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import smpp from "smpp";
import { SMTPServer } from "smtp-server";
import { scratch } from "./scratch.js";

/** A self-signed certificate. `file` is what a client must trust. */
export function certificateFor(name = "IP:127.0.0.1") {
  const folder = scratch();
  const [file, keyFile] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test";
  const files = ["-addext", `subjectAltName=${name}`, "-keyout", keyFile, "-out", file];
  execFileSync("openssl", [...request.split(" "), ...files], { stdio: "ignore" });
  return { file, cert: readFileSync(file), key: readFileSync(keyFile) };
}

/** Listens on a free port until the test ends, and gives the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => undefined)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

function bodyOf(head, encoded) {
  if (/^Content-Transfer-Encoding: base64/m.test(head)) return Buffer.from(encoded, "base64").toString();
  if (!/^Content-Transfer-Encoding: quoted-printable/m.test(head)) return encoded;
  return decodeURIComponent(encoded.replaceAll("=\r\n", "").replaceAll("%", "%25").replaceAll("=", "%"));
}

/**
 * `mails` fills with `{ from, to, head, body, secure }`. While `refusing` is true, it takes none.
 * `beforeAnswer`, if a test sets it, runs when a mail has arrived and the sender does not know that yet.
 */
export async function startSmtp(t, { password, certificate, greetsAtOnce, ...options } = {}) {
  const smtp = { mails: [], logins: [], refusing: false };
  const server = new SMTPServer({
    ...certificate,
    disabledCommands: certificate ? [] : ["STARTTLS"],
    authOptional: password === undefined,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    onAuth(login, _session, done) {
      smtp.logins.push(login.password);
      done(login.password === password ? null : new Error(`not ${login.password}`), { user: login.username });
    },
    onRcptTo: (_address, _session, done) => done(smtp.refusing ? new Error("mailbox is full") : null),
    async onData(stream, { envelope, secure }, done) {
      const [, head, rest] = /^(.*?)\r\n\r\n(.*)$/s.exec(await text(stream));
      const to = envelope.rcptTo.map(({ address }) => address);
      smtp.mails.push({ from: envelope.mailFrom.address, to, head, body: bodyOf(head, rest).trim(), secure });
      await smtp.beforeAnswer?.();
      done();
    },
    ...options,
  }).on("error", () => undefined);
  // It waits a tenth of a second before its greeting, which thousands of mails cannot afford.
  if (greetsAtOnce) {
    server.server.on("connection", () =>
      setImmediate(() => {
        for (const connection of [...server.connections].filter(
          (each) => !Object.hasOwn(each, "connectionReady"),
        )) {
          connection.connectionReady();
          connection.connectionReady = () => undefined;
        }
      }),
    );
  }
  const port = await listen(t, server.server);
  const definition = { identifier: "mail", server: "127.0.0.1", port, sender: "2fa@example.com" };
  const hangUp = () => server.connections.forEach((connection) => connection.close());
  return Object.assign(smtp, { port, definition, hangUp });
}

/**
 * An SMS centre whose password is "smpp-pw", and which allows one session: `bound`. `messages` fills with the
 * submitted PDUs, and `binds` with its answers to binds. It answers the next messages with the `refusals`.
 */
export async function startSmpp(t, { cert, key } = {}) {
  const centre = { messages: [], binds: [], unbinds: 0, refusals: [], bound: undefined };
  const server = smpp.createServer({ cert, key }, (session) => {
    session.on("error", () => undefined);
    const release = () => centre.bound === session && (centre.bound = undefined);
    session.on("close", release).on("unbind_resp", release);
    session.on("unbind", (pdu) => {
      centre.unbinds++;
      release();
      session.send(pdu.response());
    });
    session.on("bind_transmitter", (pdu) => {
      const status =
        pdu.password !== "smpp-pw" ? "ESME_RINVPASWD" : centre.bound ? "ESME_RALYBND" : "ESME_ROK";
      if (status === "ESME_ROK") centre.bound = session;
      centre.binds.push(status);
      session.send(pdu.response({ command_status: smpp[status] }));
    });
    session.on("submit_sm", (pdu) => {
      const refusal = centre.refusals.shift();
      if (refusal) return void session.send(pdu.response({ command_status: smpp[refusal] }));
      centre.messages.push(Object.assign(pdu, { text: (pdu.message_payload ?? pdu.short_message).message }));
      session.send(pdu.response({ message_id: "1" }));
    });
  });
  const port = await listen(t, server);
  const options = {
    SMSC_HOST: "127.0.0.1",
    SMSC_PORT: port,
    SYSTEM_ID: "ww",
    PASSWORD: "smpp-pw",
    TIMEOUT: 30,
  };
  return Object.assign(centre, { port, options });
}

/** A web server that gives every request `answer`, which a test may change. */
export async function startWeb(t, certificate) {
  const web = { requests: [], answer: { status: 200, body: "OK" } };
  async function respond(request, response) {
    const { method, url, headers } = request;
    web.requests.push({ method, url, headers, body: await text(request) });
    response.writeHead(web.answer.status, web.answer.headers).end(web.answer.body);
  }
  const server = certificate ? createSecureServer(certificate, respond) : createServer(respond);
  const port = await listen(t, server);
  return Object.assign(web, { server, port, url: `${certificate ? "https" : "http"}://127.0.0.1:${port}` });
}
