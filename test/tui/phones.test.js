import t from "tap";
import { needs } from "../support/peers.js";
import { openTerminal } from "../support/tmux.js";
import { installWithAlice, scan } from "./support.js";

t.test("enrolling the approver in 24 lines", needs("tmux", "zbarimg"), async (t) => {
  const url = "https://approve.example.com:8444";
  const { product } = await installWithAlice(t, { toml: `[phones]\npublic_url = "${url}"` });
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see("Logins per minute");
  await terminal.visit("Users", "alice");
  await terminal.press("e");
  await terminal.see("Enroll a token for alice");
  await terminal.fill("a", "", "");
  await terminal.see("Anyone who knows the name can send a push to the phone");
  await terminal.press("y");
  await terminal.see("shown only once");
  await terminal.press("Enter");
  t.match(
    scan(await terminal.see("Scan the code with the phone", "Enter done")),
    `${url}/approver/#serial=APPR`,
  );
});
