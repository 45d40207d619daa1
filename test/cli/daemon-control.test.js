import { appendFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { installWithAlice } from "../tui/support.js";
import { CODES, refused } from "./support.js";

t.test("status, reply, config set, reload and restart", needs("radclient"), async (t) => {
  const { product, logIn } = await installWithAlice(t);
  const stopped = await product.run("status");
  t.match(stopped, {
    status: 1,
    stdout: /^Daemon +stopped.*\nLast backup +none yet\nResolver +local: /,
    stderr: /stopped/,
  });
  refused(t, await product.run("restart"), 1, /not running/);

  await product.start();
  t.match(
    await product.succeed("reply add Filter-Id --from user.groups --prefix g-"),
    /rule 1.*\n.*applied it/,
  );
  t.same((await logIn("alice", `pin${CODES[0]}`)).all("Filter-Id"), ["g-vpn"]);
  t.same(await product.json("reply list"), [
    { number: 1, attribute: "Filter-Id", from: "user.groups", prefix: "g-" },
  ]);
  refused(t, await product.run("reply remove 2 --yes"), 1, /no reply rule 2/);
  await product.succeed("reply remove 1 --yes");
  t.same((await logIn("alice", `pin${CODES[1]}`)).all("Filter-Id"), []);
  await logIn("alice", "wrong");

  const listen = `127.0.0.1:${await freePort()}`;
  t.match(
    await product.succeed(`config set radius.listen ${listen} http.tls true`),
    "after 'watchword restart'",
  );
  t.match(await product.run("reload"), { status: 0, stderr: /only after 'watchword restart'/ });
  await product.succeed("restart");
  await product.succeed("config new-certificate --yes");
  const status = await product.json("status");
  t.same(status.problems, []);
  t.match(status, {
    daemon: { radius: [listen], http: /^https:/ },
    certificate: { self_signed: true },
    resolvers: [{ works: true }],
  });
  t.ok(Date.parse(status.certificate.expires) > Date.now());
  const total = (kind) => status.logins_per_minute.reduce((sum, minute) => sum + minute[kind], 0);
  t.same([total("accepted"), total("failed")], [2, 1]);

  appendFileSync(join(product.dir, "watchword.toml"), "nonsense\n");
  refused(t, await product.run("reload"), 1, /watchword.toml:\d+/);
});
