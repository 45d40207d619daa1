import t from "tap";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { openTerminal } from "../support/tmux.js";

t.test("a client's secret is rotated, and its address changed", needs("tmux"), async (t) => {
  const product = await install(t);
  const client = () => product.json("client show localhost");
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.visit("Clients", /localhost +127.0.0.1/);

  await terminal.press("o");
  await terminal.see("Rotate the secret of localhost");
  await terminal.press("C-s");
  await terminal.see("a request with neither Message-Authenticator");
  await terminal.press("Enter");
  await terminal.see((await product.succeed("client secret localhost")).trim());
  await terminal.press("Enter");
  await terminal.see("localhost has a new secret");
  t.ok((await client()).previous_secret);

  await terminal.press("o");
  await terminal.see("Finish a rotation", "has not been used");
  await terminal.press("y");
  await terminal.see("Removed the previous secret of localhost.");

  await terminal.press("e");
  await terminal.see("Settings of localhost");
  await terminal.fill("");
  await terminal.press("C-u");
  await terminal.type("127.0.0.2, 127.0.0.3");
  await terminal.press("C-s");
  await terminal.see("Changed localhost.");
  t.match(await client(), { addresses: ["127.0.0.2", "127.0.0.3"], previous_secret: null });
});
