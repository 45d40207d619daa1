import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import t from "tap";
import { replacePrefix } from "../../debian/runtime/conda.js";
import { fetchRuntime } from "../../debian/runtime/fetch.js";
import { needs } from "../support/peers.js";
import { scratch } from "../support/scratch.js";

/** A server with one archive, laid out as those of nodejs.org are. */
async function site(t) {
  const folder = scratch();
  mkdirSync(join(folder, "node-v1/bin"), { recursive: true });
  writeFileSync(join(folder, "node-v1/bin/node"), "the program");
  const archive = execFileSync("tar", ["-cz", "-C", folder, "node-v1"]);
  const asked = [];
  const server = createServer(({ url }, response) => {
    asked.push(url);
    response.writeHead(url.startsWith("/up/") ? 200 : 503).end(archive);
  }).listen(0, "127.0.0.1");
  t.teardown(() => server.close());
  await once(server, "listening");
  t.capture(console, "error");
  const build = (path, sha256 = hash("sha256", archive)) => ({
    source: "nodejs.org",
    version: path,
    url: `http://127.0.0.1:${server.address().port}/${path}/`,
    files: { "node.tar.gz": sha256 },
  });
  return { build, asked, target: join(folder, "runtime"), downloads: join(folder, "downloads") };
}

t.test("a source that is down is passed over, and a download is kept", needs("curl"), async (t) => {
  const { build, asked, target, downloads } = await site(t);
  await t.rejects(fetchRuntime(target, downloads, [build("down")]), /no Node.js was downloaded/);
  await fetchRuntime(target, downloads, [build("down"), build("up")]);
  t.equal(readFileSync(join(target, "bin/node"), "utf8"), "the program");
  t.equal(JSON.parse(readFileSync(join(target, "build.json"), "utf8")).version, "up");
  await fetchRuntime(target, downloads, [build("up")]);
  t.same(asked, ["/down/node.tar.gz", "/down/node.tar.gz", "/up/node.tar.gz"]);
});

t.test("a wrong checksum ends the build, though another source is left", needs("curl"), async (t) => {
  const { build, target, downloads } = await site(t);
  const builds = [build("up", "0".repeat(64)), build("up")];
  await t.rejects(fetchRuntime(target, downloads, builds), /does not have the checksum/);
  t.notOk(existsSync(target));
  t.same(readdirSync(downloads), []);
});

t.test("conda's placeholder is replaced, and nothing in the binary moves", async (t) => {
  const binary = Buffer.from('a\0DIR: "/placehold/ssl"\0/placehold:/placehold\0z');
  t.equal(
    String(replacePrefix(binary, "/placehold")),
    `a\0DIR: "/etc/ssl"${"\0".repeat(7)}/etc:/etc${"\0".repeat(13)}z`,
  );
});
