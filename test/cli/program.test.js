import { spawnSync } from "node:child_process";
import { closeSync, openSync, readdirSync, readFileSync } from "node:fs";
import t from "tap";
import { buildProgram } from "#cli/program.js";
import { install, launch, PROGRAM } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { refused } from "./support.js";

const run = (...words) => launch(words, { cwd: scratch() }).ended;
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

t.test("help and version need no installation", async (t) => {
  const { version } = JSON.parse(read("package.json"));
  t.match(await run("--version"), { status: 0, stdout: `watchword ${version}\n` });
  t.match(await run("--help"), { status: 0, stdout: /^Usage: watchword.*\n {2}token +manage tokens/s });
  t.match(await run("help", "token"), { status: 0, stdout: /\n {2}resync / });
  t.match(await run("token"), { status: 2, stderr: /^Usage: watchword token/ });
});

t.test("a wrong command line exits 2", async (t) => {
  refused(t, await run("tokn"), 2, /unknown command 'tokn'\nhint: did you mean token\?/);
  refused(t, await run("user", "add"), 2, /missing required argument 'name'/);
  refused(t, await run("--dir", "", "user", "list"), 2, /names no folder/);
  for (const words of [["--password=hunter2"], ["hunter2"]]) {
    const result = await run("admin", "add", "bob", ...words);
    refused(t, result, 2, /unknown option '--password'|too many arguments/);
    t.notMatch(result.stderr, "hunter2");
  }
});

t.test("a missing installation is named, and not made", async (t) => {
  const dir = scratch();
  refused(t, await run("--dir", dir, "client", "add", "fw", "--address", "192.0.2.1"), 1, /no installation/);
  refused(
    t,
    await launch(["user", "list"], { env: { WATCHWORD_DIR: dir } }).ended,
    1,
    `installation in ${dir}`,
  );
});

t.test("without a terminal nothing waits for an answer", async (t) => {
  const product = await install(t);
  const withOpenInput = (line) => product.launch(line, { input: null }).ended;
  refused(t, await withOpenInput("admin add bob"), 2, /no terminal.*\nhint: .*--password-stdin/);
  refused(t, await withOpenInput("user add bob"), 2, /--pin-stdin, or use --no-pin/);
  refused(t, await withOpenInput("admin delete admin"), 2, /add --yes/);
  t.match(await product.json("admin list"), { length: 1 });
});

t.test("a closed pipe is no failure, and a full disk is", async (t) => {
  const listing = launch(["policy", "actions"]);
  listing.child.stdout.destroy();
  t.same(await listing.ended, { status: 0, signal: null, stdout: "", stderr: "" });

  const full = openSync("/dev/full", "w");
  const result = spawnSync(process.execPath, [PROGRAM, "policy", "actions"], {
    stdio: ["ignore", full, "pipe"],
  });
  closeSync(full);
  t.equal(result.status, 1);
  t.match(String(result.stderr), /^watchword: ENOSPC[^\n]*\n$/);
});

t.test("the manual names every command and flag", async (t) => {
  const groups = (await buildProgram([])).commands.map((group) => group.name());
  const manual = readdirSync(new URL("../../docs", import.meta.url))
    .filter((name) => name.endsWith(".md"))
    .map((name) => read(`docs/${name}`))
    .join("\n");
  const missing = (command, words) => [
    ...(command.commands.length > 0 || manual.includes(words.join(" ")) ? [] : [words.join(" ")]),
    ...command.options
      .map(({ long }) => long)
      .filter((flag) => !new RegExp(`${flag}(?![\\w-])`).test(manual)),
    ...command.commands.flatMap((inner) => missing(inner, [...words, inner.name()])),
  ];
  t.same(missing(await buildProgram(groups), []), []);
});
