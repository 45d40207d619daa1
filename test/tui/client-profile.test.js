import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { DEVICE_KEYS } from "#radius/clients/devices/settings.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { openTerminal } from "../support/tmux.js";

t.test("a client gets a profile, and a setting of its own", needs("tmux"), async (t) => {
  const product = await install(t);
  const clients = () => readFileSync(join(product.dir, "clients.conf"), "utf8");
  await product.succeed("user add alice --token hotp --no-pin");
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.visit("Clients", /localhost +127.0.0.1/);

  await terminal.press("a");
  await terminal.see("Add a client");
  await terminal.fill("adc", "127.0.0.2", "", "n");
  const [, secret] = /-radKey[\s│]+(\w{31})/.exec(await terminal.see("Enter this on adc", "radiusAction"));
  t.match(clients(), `secret = ${secret}\n\trequire_message_authenticator = auto\n\tprofile = netscaler\n}`);
  await terminal.press("Enter");
  await terminal.see("Added adc.", /adc +127.0.0.2 +netscaler/);

  await terminal.press("End", "e");
  await terminal.see("Settings of adc");
  await terminal.fill("", "", "", "", "", "vpn");
  await terminal.see(/Can prompt for the code +‹ as in the profile ›/, "OpenVPN static challenge");
  await terminal.keep("client-settings");
  await terminal.press(
    ...Array(DEVICE_KEYS.indexOf("challenge") - DEVICE_KEYS.indexOf("require_group") - 1).fill("Down"),
  );
  await terminal.fill("n");
  await terminal.type("perhaps");
  await terminal.press("C-s");
  await terminal.see(/Place of the code +perhaps .*\n.*! must be/);
  await terminal.press("C-u");
  await terminal.press("C-s");
  await terminal.see("Changed adc.", "Only groups: vpn");
  t.match(clients(), "\tprofile = netscaler\n\trequire_group = vpn\n\tchallenge = no\n}");
});
