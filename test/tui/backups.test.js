import t from "tap";
import { CODES } from "../cli/support.js";
import { needs } from "../support/peers.js";
import { openTerminal } from "../support/tmux.js";
import { installWithAlice } from "./support.js";

const PASSPHRASE = "a long passphrase";

t.test("a backup is made, verified and restored", needs("tmux", "radclient"), async (t) => {
  const { product, logIn } = await installWithAlice(t);
  const daemon = await product.start();
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see("running for");

  await terminal.visit("Backups", "There are no backups yet");
  await terminal.press("b");
  await terminal.see("Logins keep working meanwhile");
  await terminal.press("Enter", "Enter");
  await terminal.see("The backup is made", "cannot be restored alone");
  await terminal.press("Enter");
  await terminal.see("Backed up.", "1 of 1");
  await terminal.press("t");
  await terminal.see("The backup is intact", "1 token,", "this host's fit");
  await terminal.press("Enter");
  await terminal.see("Esc menu");
  await terminal.keep("backups");

  t.comment("not under a running daemon");
  await terminal.press("r");
  await terminal.see("Stop the daemon first");
  await terminal.press("Enter");
  await terminal.see("Esc menu");

  t.equal((await logIn("alice", `pin${CODES[0]}`)).code, "Access-Accept");
  await daemon.stop();
  await terminal.visit("Tokens", "H1");
  await terminal.press("d");
  await terminal.see("Keep H1 of alice from logging in?");
  await terminal.press("y");
  await terminal.see("Disabled H1.");

  t.comment("nothing is restored without a yes");
  await terminal.visit("Backups", "r restore");
  await terminal.press("r");
  await terminal.see("undo every change since?");
  await terminal.keep("backups-restore");
  await terminal.press("n");
  await terminal.see("Esc menu");
  await terminal.visit("Tokens", /H1 +hotp +alice +disabled/);

  await terminal.visit("Backups", "r restore");
  await terminal.press("r");
  await terminal.see("undo every change since?");
  await terminal.press("y");
  await terminal.see("The backup is restored", "The previous state is saved in");
  await terminal.keep("backups-restored");
  await terminal.press("Enter");
  await terminal.see("Restored.");
  await terminal.visit("Tokens", /H1 +hotp +alice +active/);

  await product.start();
  t.equal((await logIn("alice", `pin${CODES[0]}`)).code, "Access-Reject", "a used code stays used");
  t.equal((await logIn("alice", `pin${CODES[1]}`)).code, "Access-Accept");
});

t.test("an encrypted backup asks for its passphrase until it is right", needs("tmux"), async (t) => {
  const { product } = await installWithAlice(t);
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see("Enter open");

  await terminal.visit("Backups", "b back up now");
  await terminal.press("b");
  await terminal.see("Logins keep working meanwhile");
  await terminal.press("Right");
  await terminal.fill("", PASSPHRASE, PASSPHRASE);
  await terminal.see("The backup is made");
  await terminal.press("Enter");
  await terminal.see("Backed up.", "t verify");
  await terminal.press("t");
  await terminal.see("The backup is encrypted");
  await terminal.fill("not the passphrase");
  await terminal.see(/Passphrase .*\n.*! /);
  await terminal.keep("backups-passphrase");
  await terminal.fill(PASSPHRASE);
  await terminal.see("The backup is intact", /Keys +in the backup/);
});
