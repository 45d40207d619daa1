import { rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { watchClients } from "#radius/clients/watch.js";
import { eventually, testEnvironment } from "../../support/environment.js";
import { clientBlock, writeFiles } from "../fixtures.js";

async function watch(t, files) {
  const path = writeFiles(files);
  const { log, logged } = testEnvironment();
  const clients = await watchClients(path, log);
  t.teardown(() => clients.close());
  return { clients, logged, at: (name) => join(dirname(path), name) };
}

t.test("includes are followed as they come, change and go", async (t) => {
  const { clients, at } = await watch(t, { "clients.conf": "$INCLUDE d/\n$-INCLUDE later", "d/empty": "" });
  const nameAt = (address) => clients.find(address)?.name;
  t.equal(nameAt("192.0.2.1"), undefined);
  writeFileSync(at("d/a"), clientBlock("a", "192.0.2.1"));
  await t.resolves(eventually(() => nameAt("192.0.2.1") === "a"));
  writeFileSync(at("d/a"), clientBlock("b", "192.0.2.1"));
  await t.resolves(eventually(() => nameAt("192.0.2.1") === "b"));
  writeFileSync(at("later"), clientBlock("c", "192.0.2.3"));
  await t.resolves(eventually(() => nameAt("192.0.2.3") === "c"));
  rmSync(at("d/a"));
  await t.resolves(eventually(() => nameAt("192.0.2.1") === undefined));
});

t.test("a broken edit keeps the last good clients until it is fixed", async (t) => {
  const { clients, logged, at } = await watch(t, { "clients.conf": clientBlock("a", "192.0.2.1") });
  writeFileSync(at("clients.conf"), "\n$INCLUDE more");
  t.match(await eventually(() => clients.problem), /clients\.conf:2: cannot include/);
  t.equal(clients.find("192.0.2.1").name, "a");
  writeFileSync(at("more"), clientBlock("b", "192.0.2.2", "nas_type = cisco"));
  await eventually(() => clients.problem === undefined);
  t.match(clients.all, [{ name: "b" }]);
  t.match(logged, [
    { level: "error", problem: /clients\.conf:2/ },
    { level: "warn", warning: /more:4: 'nas_type'/ },
    { level: "info", clients: 1 },
  ]);
});

t.test("reload reads at once", async (t) => {
  const { clients, at } = await watch(t, { "clients.conf": "" });
  writeFileSync(at("clients.conf"), clientBlock("a", "192.0.2.1"));
  await clients.reload();
  t.equal(clients.all.length, 1);
});

t.test("a file that is broken from the start is an error", async (t) => {
  await t.rejects(watch(t, { "clients.conf": "}" }), /clients\.conf:1/);
});
