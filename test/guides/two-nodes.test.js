import { join } from "node:path";
import t from "tap";
import { needs } from "../support/peers.js";
import { createSharedDatabase } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";
import {
  beginGuide,
  DEVICE,
  deviceOf,
  findSecret,
  installAsPackage,
  PIN,
  scanKey,
  typing,
} from "./support.js";

t.test("two nodes", needs("postgres", "radclient"), async (t) => {
  const [{ product: first, guide }, second] = await Promise.all([
    beginGuide(t, "guide-two-nodes.md"),
    installAsPackage(t),
  ]);
  await first.succeed("init");
  await first.succeed("client add localhost --address 127.0.0.1");
  const nextCode = scanKey(await first.succeed("user add alice --pin-stdin", PIN));
  const secret = findSecret(await first.succeed(`client add vpn --address ${DEVICE}`));
  guide.replace("/root/node.age", join(scratch(), "node.age"));
  const passphrase = { flags: "--passphrase-stdin", input: "a passphrase for the node" };
  const daemons = new Map();
  const start = (node) =>
    guide.standIn("systemctl start", async () => void daemons.set(node, await node.start()));
  const stop = (node) => guide.standIn("systemctl stop", async () => void (await daemons.get(node)?.stop()));
  // Both nodes are on this host, so each has ports of its own.
  const turnTo = (node) => guide.replace("1812", String(node.radiusPort));

  await guide.run(first, "backup create");
  await stop(first);
  await guide.run(first, "node move-database", { flags: "--url-stdin", input: await createSharedDatabase() });
  await start(first);
  await guide.run(first, "node prepare", passphrase);

  turnTo(second);
  await stop(second);
  await guide.run(second, "node join", passphrase);
  await guide.run(second, "config set", { flags: `http.listen ${new URL(second.url).host}` });
  await start(second);
  await guide.run(second, "node list");
  const password = PIN + nextCode();
  await guide.run(second, "radius test", typing(password));

  turnTo(first);
  await guide.run(first, "radius test", { ...typing(password), status: 1 });
  await stop(first);
  const logIn = deviceOf(second, secret, "127.0.0.11");
  t.equal((await logIn("alice", PIN + nextCode())).code, "Access-Accept", "without the first node");
  await start(first);
  await guide.run(first, "audit verify");
});
