import { create } from "qrcode";
import t from "tap";
import { install } from "../support/product.js";
import { atTerminal } from "./support.js";

const WHITE_ON_BLACK = "\x1b[38;5;231;48;5;16m";

/** The modules on the screen, 1 for dark, without the margin. */
function modulesOf(lines, size) {
  const rows = lines.flatMap((line) =>
    ["▀█", "▄█"].map((light) => [...line].map((block) => Number(!light.includes(block)))),
  );
  return rows.slice(3, 3 + size).flatMap((row) => row.slice(3, 3 + size));
}

t.test("a PIN is hidden and asked twice, and the QR code fits the screen", async (t) => {
  const product = await install(t);
  const { status, screen } = await atTerminal(product, "user add alice", [
    ["New PIN: ", "first-pin\r"],
    ["Once more: ", "other-pin\r"],
    ["New PIN: ", "first-pin\r"],
    ["Once more: ", "first-pin\r"],
  ]);
  t.equal(status, 0);
  t.match(screen, "Try again: the two entries differ.");
  t.notMatch(screen, "-pin");

  const lines = screen
    .split(WHITE_ON_BLACK)
    .slice(1)
    .map((line) => line.split("\x1b")[0]);
  const { modules } = create(/otpauth:\S+/.exec(screen)[0], { errorCorrectionLevel: "L" });
  t.same(modulesOf(lines, modules.size), [...modules.data]);
  t.ok(lines.length <= 24 && lines.every(({ length }) => length <= 80));
});

t.test("the longest names get a QR code of 80 columns at most, or none", async (t) => {
  const product = await install(t);
  const shown = await product.succeed(`user add ${"a".repeat(256)} --no-pin`);
  t.ok(/^█+$/m.exec(shown)[0].length <= 80);
  t.match(await product.run(`user add ${"ä".repeat(256)} --no-pin`), { status: 0, stderr: /would not fit/ });
});

t.test("Ctrl-C, Ctrl-D and three bad entries leave no user", async (t) => {
  const product = await install(t);
  const pin = ["New PIN: ", "1234\r"];
  const add = (...dialogue) => atTerminal(product, "user add alice", dialogue);
  t.match(await add(pin, ["Once more: ", "12\x03"]), { status: 130, screen: /watchword: cancelled/ });
  t.match(await add(["New PIN: ", "\x04"]), { status: 130 });
  t.match(await add(...Array(3).fill(["New PIN: ", "\r"])), { status: 1, screen: /hint: use --no-pin/ });
  t.same(await product.json("user list"), []);
});

t.test("a deletion needs a yes", async (t) => {
  const product = await install(t);
  const answer = (keys) => atTerminal(product, "admin delete admin", [["[y/N] ", keys]]);
  t.match(await answer("\r"), { status: 1, screen: /nothing was changed/ });
  t.match(await answer("y\r"), { status: 0, screen: /Deleted the admin admin/ });
});
