import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { FILE_KEYS } from "#admin/config/keys.js";
import { SIGN_IN_ACTIONS } from "#engine/login/actions.js";
import { install } from "../support/product.js";
import { refused } from "./support.js";

t.test("config set knows every documented key of watchword.toml", async (t) => {
  const product = await install(t, { bare: true });
  const manual = readFileSync(new URL("../../docs/configuration.md", import.meta.url), "utf8");
  const cells = manual
    .split("## watchword.toml")[1]
    .match(/^\| `[^|]*/gm)
    .join();
  const documented = Array.from(cells.matchAll(/`([\w.]+)`/g), ([, key]) => key);
  const others = documented.filter((key) => !FILE_KEYS.includes(key));
  t.same(others, ["data_dir", "database.url"]);
  for (const key of others)
    refused(
      t,
      await product.run(["config", "set", key, "x"]),
      1,
      /cannot be changed with this command\nhint: /,
    );

  await product.succeed("config set schedule.file cron-file http.trusted_proxies 192.0.2.1,192.0.2.2");
  const text = readFileSync(join(product.dir, "watchword.toml"), "utf8");
  t.match(text, `"${join(process.cwd(), "cron-file")}"`);
  t.match(text, /trusted_proxies = \[ ?"192.0.2.1", "192.0.2.2" ?\]/);
  refused(t, await product.run("config set schedule.fiel x"), 1, /did you mean 'schedule.file'/);
});

t.test("links.url and login_mode=token are second names", async (t) => {
  const product = await install(t, { bare: true });
  t.equal(
    await product.succeed("config set links.url https://a.example"),
    "recovery.url is now https://a.example.\n",
  );
  await product.succeed("config set http.public_url https://b.example");
  t.match(
    await product.succeed("config set links.url https://c.example"),
    "http.public_url is now https://c.example",
  );
  t.equal(SIGN_IN_ACTIONS.loginMode.parse("Token"), SIGN_IN_ACTIONS.loginMode.parse("privacyIDEA"));
});

t.test("reply add refuses a rule that is there already", async (t) => {
  const product = await install(t, { bare: true });
  await product.succeed("reply add Filter-Id --value vpn --realms a,b");
  refused(
    t,
    await product.run("reply add filter-id --realms B,a --value vpn"),
    1,
    /reply rule 1 says the same/,
  );
  await product.succeed("reply add Filter-Id --value vpn --realms a");
  t.match(await product.json("reply list"), { length: 2 });
});
