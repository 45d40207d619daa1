import fc from "fast-check";
import t from "tap";
import { parseConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { formatMessage } from "#daemon/forward/message.js";
import { HASHED_COLUMNS } from "#engine/audit/entry.js";

const SENDER = { hostname: "auth1", version: "1.2.3" };
const NUMBERS = { id: 7, seq: 5, time: Date.UTC(2030, 0, 31, 8), success: 0 };
const rowOf = (text) => ({
  ...Object.fromEntries(HASHED_COLUMNS.map((name) => [name, text])),
  ...NUMBERS,
  hash: "aGFzaA==",
});
const LOGIN = {
  ...rowOf(""),
  ...{ node: "n1", action: "RADIUS a|b", outcome: "REJECT", reason: "wrong_pin", realm: "staff" },
  ...{ login: "eve\\ suser=root\n", calling_station: "198.51.100.7", client_name: "vpn" },
};

t.test("CEF escapes its header and its values", async (t) => {
  t.equal(
    formatMessage(LOGIN, "cef", SENDER),
    "<108>1 2030-01-31T08:00:00.000Z auth1 watchword - login - " +
      String.raw`CEF:0|Watchword|Watchword|1.2.3|login:reject|RADIUS a\|b|5|rt=1896076800000 externalId=7 ` +
      String.raw`deviceExternalId=n1 act=RADIUS a|b outcome=reject reason=wrong_pin duser=eve\\ suser\=root\n ` +
      String.raw`dntdom=staff src=198.51.100.7 cn1Label=seq cn1=5 cs1Label=hash cs1=68617368 ` +
      "cs3Label=client_name cs3=vpn cs4Label=calling_station cs4=198.51.100.7",
  );
});

t.test("whatever a row holds, its message is one line of at most 8,000 bytes", async (t) => {
  const unit = fc.constantFrom(...'a\n\r\x01\x85\u2028\\=|",€😀');
  const texts = fc.tuple(fc.string({ unit, minLength: 1, maxLength: 3 }), fc.constantFrom(1, 30, 1000));
  const holds = fc.property(texts, fc.constantFrom("json", "cef"), ([piece, times], format) => {
    const row = rowOf(piece.repeat(times));
    const message = formatMessage(row, format, SENDER);
    if (Buffer.byteLength(message) > 8000 || /[\p{Cc}\u2028]/u.test(message)) return false;
    if (format === "cef") return true;
    const { user, truncated, hash } = JSON.parse(message.slice(message.indexOf("{")));
    return hash === "68617368" && (truncated ? row.login.startsWith(user) : user === row.login);
  });
  t.doesNotThrow(() => fc.assert(holds, { seed: 1, numRuns: 500 }));
});

t.test("[audit.forward] has defaults, and refuses what would have no effect", async (t) => {
  const read = (lines) => parseConfig(folderAt("/etc/w"), `[audit.forward]\n${lines}`).auditForward;
  t.match(read('url = "tls://[::1]"'), { host: "::1", port: 6514, framing: "octet-counting" });
  t.match(read('url = "tcp://siem.test"'), { port: 514, format: "json", framing: "newline" });
  t.equal(read(""), undefined);
  for (const url of ["siem.test:514", "https://siem.test", "tcp://a:b@siem.test", "tcp://siem.test:70000"])
    t.throws(() => read(`url = "${url}"`), /watchword.toml:2: .*must be like tls:/);
  t.throws(() => read('url = "tcp://siem.test"\nca_file = "ca.pem"'), /no use without tls/);
});
