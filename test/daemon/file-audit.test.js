import { join } from "node:path";
import Database from "better-sqlite3";
import t from "tap";
import { eventually } from "../support/environment.js";
import { install } from "../support/product.js";
import { editConfig, filterRule } from "./support.js";

t.test("an edit of a file gets a row when it is taken up, also after a stop", async (t) => {
  const product = await install(t);
  const edits = () => product.json("audit list --action FILE*");
  const nth = (number) => eventually(async () => (await edits())[number - 1]);
  const client = (name, address, secret) =>
    `client ${name} {\n ipaddr = ${address}\n secret = ${secret}\n}\n`;
  const daemon = await product.start();

  product.write("clients.conf", client("localhost", "127.0.0.2", "hush-hush-0123456789"));
  t.match(await nth(1), {
    action: "FILE clients.conf",
    info: "taken up while running",
    detail: 'client localhost changed: ipaddr from ["127.0.0.1"] to ["127.0.0.2"], secret set (not shown)',
  });
  editConfig(product, "reject_delay = 0", "reject_delay = 2");
  await product.run("reload");
  t.match(await nth(2), {
    info: /needs a restart/,
    detail: "settings changed: radius.reject_delay from 0 to 2",
  });

  await daemon.stop();
  product.write("clients.conf", client("vpn", "127.0.0.3", "hush-hush-9876543210"));
  editConfig(product, "reject_delay = 2", `reject_delay = 2\n${filterRule("staff")}`);
  await (await product.start()).stop();
  await (await product.start()).stop();
  t.match((await edits()).slice(2), {
    length: 2,
    0: { info: "taken up at the start", detail: /^client vpn added: .*; client localhost removed$/ },
    1: { detail: 'reply rule 1 added: attribute="Filter-Id", value="staff"' },
  });
  const database = new Database(join(product.dir, "watchword.db"), { readonly: true });
  t.teardown(() => database.close());
  const stored = ["node_file", "audit"].map((table) => database.prepare(`select * from ${table}`).all());
  t.notMatch(JSON.stringify(stored), "hush-hush");
});
