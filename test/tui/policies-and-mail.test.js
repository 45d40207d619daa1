import t from "tap";
import { CODES } from "../cli/support.js";
import { startSmtp } from "../support/senders.js";
import { openTerminal } from "../support/tmux.js";
import { installWithAlice } from "./support.js";

t.test("policies, mail and a link for a new phone", async (t) => {
  const { product, logIn } = await installWithAlice(t);
  await product.succeed("user passwd alice --password-stdin", "alice-password");
  await product.start();
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);

  t.comment("policies");
  await terminal.visit("Policies", "PRIORITY");
  await terminal.keep("policies");
  await terminal.press("a");
  await terminal.see("What should the policy do?", "with the code, and need no PIN.");
  await terminal.keep("policy-templates");
  await terminal.fill("", "", "local", "!bob");
  await terminal.press("C-s");
  await terminal.see(/Only users +!bob .*\n.*! exclusions alone/);
  await terminal.keep("policy-form");
  await terminal.press("C-u", "C-s");
  await terminal.see("Added password-and-code.");
  t.equal((await logIn("alice", `alice-password${CODES[0]}`)).code, "Access-Accept");

  await terminal.press("a", "Enter", "C-s");
  await terminal.see(/Name +password-and-code .*\n.*! is taken/);
  await terminal.press("Escape");
  await terminal.seeNo("is taken");
  await terminal.press("a", "Down", "Down", "Enter", "C-s");
  await terminal.see("will get in without a second factor");
  await terminal.press("n", "Escape");
  await terminal.see("Esc menu");

  await terminal.press("Home", "e");
  await terminal.see("Policy password-and-code");
  await terminal.fill("", "alice");
  await terminal.press("C-s");
  await terminal.see("Changed password-and-code.", /Only users +alice/, "otppin=userstore");
  await terminal.keep("policy-details");
  await terminal.press("d", "y");
  await terminal.see("Switched password-and-code off.");
  t.match(await product.json("policy show password-and-code"), { realm: ["local"], active: false });
  await terminal.press("x", "y");
  await terminal.see("Deleted password-and-code.");

  t.comment("mail");
  const smtp = await startSmtp(t, { password: "mail-secret" });
  await terminal.visit("Mail", "Press a to add one");
  await terminal.press("a");
  await terminal.fill(
    "",
    "127.0.0.1",
    "n",
    smtp.port,
    "2fa@example.com",
    "mailer",
    "",
    "wrong",
    "me@example.com",
  );
  await terminal.see("The test failed", "Save it anyway?");
  await terminal.press("n");
  await terminal.see("Add a mail server");
  await terminal.keep("mail-form");
  t.same(await product.json("smtp list"), []);
  await terminal.press("Up", "C-u");
  await terminal.fill("mail-secret", "");
  await terminal.see("The test mail was sent");
  await terminal.press("Enter");
  await terminal.see("Saved mail.", /mail +yes +127.0.0.1/);
  await terminal.press("e", "C-s");
  await terminal.press("t");
  await terminal.fill("you@example.com");
  await terminal.see("The test mail was sent");
  // The daemon may also have told alice of her new token and password.
  const recipients = smtp.mails.flatMap(({ to }) => to).filter((to) => to !== "alice@example.com");
  t.same(recipients, ["me@example.com", "you@example.com"], "an edit keeps the password");
  await terminal.press("Enter");
  await terminal.see("Esc menu");
  await terminal.keep("mail");
  // Not the default server, and saved without a test, so no token is asked for.
  await terminal.press("a", "C-u");
  await terminal.fill("other", "127.0.0.1", "", "", "2fa@example.com", "2fa@example.com");
  await terminal.fill("m", "example.com", "app", "client-secret", "", "");
  await terminal.see("Saved other.");
  t.match((await product.json("smtp list"))[1], {
    auth: "microsoft",
    tenant: "example.com",
    client_id: "app",
  });

  t.comment("a link for a new phone");
  await terminal.visit("Tokens", "H1");
  await terminal.keep("tokens");
  await terminal.press("l");
  await terminal.see("alice can set up a token in the place of H1", product.url);
});
