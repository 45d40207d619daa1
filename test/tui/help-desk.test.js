import { createSocket } from "node:dgram";
import t from "tap";
import { getToken } from "#admin/tokens/tokens.js";
import { decodeKey } from "#engine/tokens/key-text.js";
import { setToken } from "#engine/tokens/operations/token-details.js";
import { CODES } from "../cli/support.js";
import { oathCode } from "../support/engine.js";
import { needs } from "../support/peers.js";
import { openTerminal } from "../support/tmux.js";
import { installWithAlice, scan } from "./support.js";

t.test("status, live logins, users and tokens", needs("tmux", "radclient", "zbarimg"), async (t) => {
  const { product, operator, logIn } = await installWithAlice(t);
  await operator.perform(setToken, { serial: "H1", max_failcount: 2 });
  await product.start();
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see(
    "running for",
    `127.0.0.1:${product.radiusPort} (this host only)`,
    "Last backup ! none yet",
    "local: ",
  );

  t.comment("live logins");
  await terminal.visit("Live logins", "show here as they come");
  await logIn("alice", `pin${CODES[0]}`);
  await logIn("alice", "pin000000");
  await logIn("alice", "pin000001");
  await logIn("alice", `pin${CODES[1]}`);
  await terminal.see(
    /alice +localhost +token_locked/,
    /alice +localhost +accept/,
    "'watchword token reset H1' unlocks it",
  );
  const stranger = createSocket("udp4").bind(0, "127.0.0.9");
  stranger.send("hello", product.radiusPort, "127.0.0.1", () => stranger.close());
  await terminal.see(/\(dropped\) +127.0.0.9 +unknown_client/, "no client in clients.conf has this address");
  await terminal.keep("live-logins");
  await terminal.press("f");
  t.notMatch(await terminal.see("failed only", "1 of 4"), "accept");
  await terminal.visit("Status", "1 accepted, 3 failed", "1 packet: unknown_client", /█/);
  await terminal.keep("status");

  t.comment("lockouts");
  await terminal.visit("Lockouts", /alice@local +token H1 is locked/, "Until it is lifted");

  t.comment("adding and finding users");
  await terminal.visit("Users", "alice@example.com");
  await terminal.press("a");
  await terminal.see("Add a user");
  await terminal.fill("alice", "Bob", "", "", "vpn, staff", "", "1", "1");
  await terminal.see(/Name +alice .*\n.*! the user 'alice' exists already/);
  await terminal.keep("users-add");
  await terminal.type("\x17bob\x13");
  t.match(scan(await terminal.see("for bob", "Enter done")), /^otpauth:\/\/totp\/Watchword(:|%3A)bob/);
  await terminal.press("Enter");
  await terminal.see("Added bob.", "2 of 2");
  await terminal.keep("users");
  await terminal.press("/");
  await terminal.see("Search users");
  await terminal.fill("LIC");
  t.notMatch(await terminal.see("Users of local: LIC", "1 of 1"), "bob");

  await terminal.press("l");
  await terminal.see("With this link alice can enroll", /\/#\/enroll\/\w{24}/);
  await terminal.press("Enter");
  await terminal.see("Esc menu");

  await terminal.press("b");
  await terminal.see("A bypass code for alice");
  await terminal.fill("", "");
  const [bypassCode] = /\d{4} \d{4} \d{4}/.exec(await terminal.see("alice can log in once"));
  t.equal((await logIn("alice", `pin${bypassCode.replaceAll(" ", "")}`)).code, "Access-Accept");
  await terminal.press("Enter");
  await terminal.see("Issued a bypass code for alice.");

  t.comment("a locked token");
  await terminal.press("Enter");
  await terminal.see("Tokens of alice", /H1 +hotp +alice +locked/, "Failures 2 of 2");
  await terminal.press("u");
  await terminal.see("Unlocked H1.", /H1 +hotp +alice +active/);
  await terminal.press("r");
  await terminal.see("Resync H1");
  await terminal.fill(CODES[4], CODES[7]);
  await terminal.see("! these are not two successive codes");
  await terminal.fill(`\x15${CODES[5]}`);
  await terminal.see("Resynchronised H1.");
  await terminal.press("p");
  await terminal.see("New PIN for H1 of alice");
  await terminal.fill("néw pin", "néw pin");
  await terminal.see("Changed the PIN of H1.");
  t.equal((await logIn("alice", `néw pin${CODES[6]}`)).code, "Access-Accept");

  t.comment("nothing is destroyed without a yes");
  await terminal.press("x");
  await terminal.see("Delete H1 of alice?");
  await terminal.keep("question");
  await terminal.press("Enter", "n", "d");
  await terminal.see("Keep H1 of alice from logging in?");
  await terminal.press("y");
  await terminal.see("Disabled H1.", "d enable");
  t.equal((await getToken(operator, "H1")).obstacle, "token_disabled");

  await terminal.press("e");
  await terminal.see("Enroll a token for alice");
  await terminal.fill("s", "", "");
  await terminal.see("! is needed, since a spass token has no code");
  await terminal.fill("static", "static");
  await terminal.see("Enrolled ", /spass +alice/);
  await terminal.press("Escape");
  await terminal.see("Users of local", "Esc menu");
  await terminal.press("t");
  await terminal.see("Test a login", "alice@local");
  await terminal.fill("static");
  await terminal.see("Access-Accept");
  await terminal.press("Enter");
  await terminal.see("Esc menu");

  await terminal.visit("Tokens", "1 of 3");
  await terminal.keep("tokens");
  await terminal.press("/");
  await terminal.see("Search tokens");
  await terminal.fill("", "bob");
  await terminal.see("Tokens of bob", "1 of 1");
  await terminal.press("n", "y");
  await terminal.see("It has the PIN of TOTP");
  await terminal.press("Enter");
  const key = new URL(scan(await terminal.see("for bob", "Enter done"))).searchParams.get("secret");
  await terminal.press("Enter");
  await terminal.see("Confirm TOTP");
  await terminal.fill(oathCode(decodeKey(key, "base32"), Math.floor(Date.now() / 30_000)));
  await terminal.see("in the place of TOTP", "1 of 1");
  await terminal.press("x", "y");
  await terminal.see("Deleted TOTP", "No tokens were found");
  await terminal.visit("Bypass", /alice +used up/);
  await terminal.visit("Users", "1 of 1");
  await terminal.press("x");
  await terminal.see("Delete alice from the user store local?");
  await terminal.press("y");
  await terminal.see("Deleted alice, who had 2 tokens.");
});
