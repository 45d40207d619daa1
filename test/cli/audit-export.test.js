import { readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { parse } from "csv-parse/sync";
import t from "tap";
import { parseTime } from "#cli/commands/audit-period.js";
import { install } from "../support/product.js";
import { addAlice, CODES, refused } from "./support.js";

const post = ({ url }, path, fields) =>
  fetch(url + path, { method: "POST", body: new URLSearchParams(fields) });

t.test("a time is local unless it names a zone, and must exist", async (t) => {
  t.equal(parseTime("2030-01-31"), new Date(2030, 0, 31).getTime());
  t.equal(parseTime("2030-01-31 08:00+0100"), Date.UTC(2030, 0, 31, 7));
  for (const text of ["2030-02-31", "31.01.2030", "2030-01-31 25:00", ""])
    t.throws(() => parseTime(text), /must be like/);
});

t.test("--from and --until include their ends, and --csv has the fields of --json", async (t) => {
  const product = await install(t);
  for (const name of ["ann", "bob", "cid"]) await product.succeed(`user add ${name} --no-token`);
  const [row] = await product.json("audit list --user bob");
  t.same(await product.json(`audit list --from ${row.time} --until ${row.time}`), [row]);
  const day = row.time.slice(0, 10);
  t.match(await product.json(`audit list --user bob --until ${day}T${row.time.slice(11, 16)}Z`), {
    length: 1,
  });
  const [header, cells] = parse(await product.succeed("audit list --user bob --csv"));
  t.same([header, cells], [Object.keys(row), Object.values(row).map(String)]);
  refused(t, await product.run("audit list --from 2030-01-02 --until 2030-01-01"), 2, /--from is after/);
});

t.test("--cursor prints each row once, and refuses a file that is not this log's", async (t) => {
  const product = await install(t);
  const file = join(product.dir, "cursor");
  const next = async () =>
    (await product.json(`audit list --user a* --cursor ${file}`)).map(({ user }) => user);
  await product.succeed("user add ann --no-token");
  t.same(await next(), ["ann"]);
  t.same(await next(), []);
  for (const name of ["bob", "amy"]) await product.succeed(`user add ${name} --no-token`);
  const unread = product.launch(`audit list --cursor ${file}`);
  unread.child.stdout.destroy();
  await unread.ended;
  t.same(await next(), ["amy"], "rows that nobody read come again");

  const [end] = JSON.parse(readFileSync(file, "utf8"));
  for (const other of [{ hash: "other" }, { seq: end.seq + 1 }, { node: "other" }]) {
    product.write("cursor", JSON.stringify([{ ...end, ...other }]));
    refused(
      t,
      await product.run(`audit list --cursor ${file}`),
      1,
      /from another log, or the log was restored/,
    );
  }
  refused(t, await product.run(`audit list --cursor ${product.dir}/clients.conf`), 1, /holds no cursor/);
  refused(t, await product.run(`audit list --cursor ${product.dir}/no/folder`), 1, /cannot write the cursor/);
});

t.test("pruning keeps what the feed has not sent, until that is given up", async (t) => {
  const product = await install(t, { toml: '[audit.forward]\nurl = "tcp://127.0.0.1:9"' });
  const prune = () => product.run("audit prune --highwatermark 0 --lowwatermark 0");
  const { length } = await product.json("audit list");
  t.match(await prune(), {
    status: 0,
    stdout: "Removed 0 rows.",
    stderr: `feed has not sent them: ${length};`,
  });
  t.match(await product.succeed("audit forward --from now"), `0 rows to send. Before, it had ${length}.`);
  t.match(await prune(), { stdout: `Removed ${length} rows.` });
  t.match(
    await product.succeed("audit forward --from 2000-01-01"),
    "3 rows to send",
    "pruned rows are not counted",
  );
  t.match(await product.succeed("audit report --from 2000-01-01"), "the log was pruned");
});

t.test(
  "the report says who logged in where, who without a second factor, and who changed what",
  async (t) => {
    const product = await install(t, { env: { SUDO_USER: "carol" } });
    await addAlice(product);
    await product.succeed("user add bob --no-token --password-stdin", "bob-password");
    await product.succeed("policy set grace --scope authentication --action passthru=userstore");
    await product.succeed("user add dan --token spass --pin-stdin", "4711");
    const daemon = await product.start();
    const logins = [
      ["alice", `pin${CODES[0]}`],
      ["alice", `pin${CODES[1]}`],
      ["bob", "bob-password"],
      ["dan", "4711"],
      ["eve", "x"],
    ];
    for (const [user, pass] of logins) await post(product, "/validate/check", { user, pass });
    await post(product, "/auth", product.admin);
    await daemon.stop();

    const lines = await product.json("audit report --from 2000-01-01");
    const section = (name) => lines.filter((line) => line.section === name);
    t.same(
      section("logins").map(({ who, where, count }) => `${who} ${where} ${count}`),
      ["admin 127.0.0.1 1", "alice@local 127.0.0.1 2", "bob@local 127.0.0.1 1", "dan@local 127.0.0.1 1"],
    );
    t.same(
      section("without_second_factor").map(({ who, what }) => `${who}: ${what}`),
      [
        "admin: no second factor is recorded",
        "bob@local: the user store's password alone",
        "dan@local: a PIN alone",
      ],
    );
    t.match(
      section("changes").find(({ what }) => what.includes("grace")),
      {
        who: "carol",
        what: /^watchword policy set: policy grace added: .*action.passthru="userstore"/,
      },
    );
    t.equal(parse(await product.succeed("audit report --from 2000-01-01 --csv")).length, lines.length + 1);
    t.match(
      await product.succeed("audit report --from 2000-01-01 --until 2000-12-31"),
      /(\nWho .*\nNobody.\n){3}$/,
    );

    const database = new Database(join(product.dir, "watchword.db"));
    database.exec("update audit set login = 'zoe' where login = 'dan' and outcome = 'ACCEPT'");
    database.close();
    t.match(await product.run("audit report --from 2000-01-01"), {
      status: 1,
      stdout: /zoe@local \(NOT INTACT\)/,
    });
  },
);
