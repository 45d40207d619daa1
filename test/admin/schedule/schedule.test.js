import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, readdirSync, readFileSync, statSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { quoteForCron } from "#admin/schedule/crontab.js";
import { JOBS } from "#admin/schedule/jobs.js";
import { listSchedule, removeEntry, saveEntry } from "#admin/schedule/schedule.js";
import { parseCronSchedule } from "#admin/schedule/timing.js";
import { installedHost } from "../backup/support.js";

process.env.TZ = "UTC";
const MONDAY = Date.UTC(2030, 0, 7, 12);

/** What Debian's cron hands to the shell. Cronie leaves a doubled backslash alone. */
const asCronRuns = (command, { joinsBackslashes = true } = {}) =>
  command.replace(/\\(.)|%.*/gs, (all, sign) =>
    sign === undefined ? "" : sign === "%" || (joinsBackslashes && sign === "\\") ? sign : all,
  );

async function scheduling(t, settings = "", files = {}) {
  const site = await installedHost(t, {
    files: { "watchword.toml": `[schedule]\nfile = "crontab"\n${settings}`, ...files },
  });
  return {
    ...site,
    file: join(site.dir, "crontab"),
    save: (entry, replace = false) =>
      saveEntry(
        site.operator(),
        { name: "backup", when: "@daily", job: JOBS.backup({}), ...entry },
        { replace },
      ),
    list: () => listSchedule(site.operator()),
  };
}

t.test("times mean what they mean to cron", async (t) => {
  const times = [
    ["10 17 * * *", "2030-01-07T17:10", /At 17:10, every day/],
    ["1 10 1 * *", "2030-02-01T10:01", /At 10:01, on day 1 of the month/],
    ["*/20  8-18/4\t* * MON-fri", "2030-01-07T12:20", /Every 20 minutes.*Monday through Friday/],
    ["0 0 * * 7", "2030-01-13T00:00", /Sunday/],
    ["0 0 * * 6-7", "2030-01-12T00:00", /Saturday through Sunday/],
    ["0 0 20 * wed", "2030-01-09T00:00", /day 20 of the month, and on Wednesday/],
    ["0 0 */2 * tue", "2030-01-15T00:00", /only on Tuesday/],
    ["0 0 29 feb *", "2032-02-29T00:00", /February/],
    ["@Weekly", "2030-01-13T00:00", /At 00:00, only on Sunday/],
  ];
  for (const [when, next, inWords] of times)
    t.match(parseCronSchedule(when, MONDAY), { nextRun: Date.parse(`${next}Z`), inWords }, when);
});

t.test("what cron cannot read, or would never run, is refused", async (t) => {
  const mistakes = {
    "60 * * * *": /minute: '60' is not from 0 to 59/,
    "* * 0 * *": /day of month/,
    "* * * foo *": /month: 'foo'/,
    "* * * * monday": /day of week/,
    "mon * * * *": /minute/,
    "5/10 * * * *": /only the last two take a \/step/,
    "*/0 * * * *": /step/,
    "*/90 * * * *": /step/,
    "* 22-2 * * *": /runs backwards/,
    "1,,2 * * * *": /minute/,
    "0 0 L * *": /day of month/,
    "0 0 ? * 1#2": /day of month/,
    "0 0 30 2 *": /no day that fits/,
    "0 0 0 * * *": /neither five fields/,
    "* * * * *\n*": /day of week/,
    "@reboot": /neither five fields/,
  };
  for (const [when, message] of Object.entries(mistakes))
    t.throws(() => parseCronSchedule(when, MONDAY), message, when);
  const field = fc.stringMatching(/^(\*|\d|[0-2]\d|\d-\d|mar|fri)(\/\d)?(,\*|,\d)?$/);
  const timedOrRefused = fc.property(fc.array(field, { minLength: 5, maxLength: 5 }), (fields) => {
    try {
      return parseCronSchedule(fields.join(" "), MONDAY).nextRun > MONDAY;
    } catch (error) {
      return error.name === "Fault";
    }
  });
  t.doesNotThrow(() => fc.assert(timedOrRefused, { seed: 1, numRuns: 2000 }));
});

t.test("any word reaches the program as it is", async (t) => {
  const words = fc.sample(fc.string({ unit: fc.constantFrom(..."a %\\'\"$`;#*ü") }), {
    seed: 1,
    numRuns: 300,
  });
  const command = ["printf", "%s\\n", ...words].map(quoteForCron).join(" ");
  for (const joinsBackslashes of [true, false]) {
    const output = execFileSync("sh", ["-c", asCronRuns(command, { joinsBackslashes })], {
      encoding: "utf8",
    });
    t.same(output.split("\n").slice(0, -1), words);
  }
  t.throws(() => quoteForCron("a\n* * * * * root id"), /control character/);
});

t.test("the line that is written makes a backup", async (t) => {
  const site = await scheduling(t);
  const output = join(site.dir, "100% 'safe' \\ ü");
  const { entry } = await site.save({ when: "30 2 * * *", job: JOBS.backup({ output, keep: 7 }) });
  t.match(
    site.read("crontab"),
    new RegExp(`^30 2 \\* \\* \\* ${userInfo().username} /.* # watchword:backup\n$`),
  );
  t.equal(statSync(site.file).mode & 0o777, 0o644);
  t.same(
    site.list().entries.map(({ command }) => command),
    [entry.command],
  );
  t.match(await site.world.lastAudit(), { detail: /^backup: 30 2 \* \* \* backup create --output/ });
  t.equal(
    execFileSync("/bin/sh", ["-c", asCronRuns(entry.command)], { cwd: "/", env: {}, encoding: "utf8" }),
    "",
  );
  t.match(readdirSync(output), [/^watchword-.*\.tar\.gz$/]);
});

t.test("a job goes through the launcher that started us", async (t) => {
  process.env.WATCHWORD_LAUNCHER = "/usr/bin/env";
  t.teardown(() => delete process.env.WATCHWORD_LAUNCHER);
  const site = await scheduling(t);
  t.equal(
    (await site.save()).entry.command,
    `/usr/bin/env --once backup --dir ${site.dir} backup create >/dev/null`,
  );
});

t.test(
  "a folder that the job's account cannot write to is pointed out",
  { skip: process.getuid() !== 0 && "needs root" },
  async (t) => {
    const site = await scheduling(t, 'user = "nobody"');
    const warningsFor = async (output) => (await site.save({ job: JOBS.backup({ output }) })).warnings.join();
    t.match(await warningsFor("/usr/not/yet"), "unless nobody may write to /usr/not/yet");
    t.notMatch(await warningsFor("/tmp/not/yet"), "may write to");
  },
);

t.test(
  "a job that would hand its account to the configuration's owner is pointed out",
  { skip: process.getuid() !== 0 && "needs root" },
  async (t) => {
    const danger = /backup runs as root, but nobody may change the configuration/;
    const site = await scheduling(t, 'user = "root"');
    t.notMatch((await site.save()).warnings.join(), danger);
    chownSync(site.dir, 65_534, 65_534);
    t.match(site.list().warnings.join(), danger);
    t.match((await site.save({}, true)).warnings.join(), danger);

    const own = await scheduling(t);
    chownSync(own.dir, 65_534, 65_534);
    t.notMatch((await own.save()).warnings.join(), "may change the configuration");
  },
);

t.test("other people's lines stay byte for byte", async (t) => {
  const theirs = Buffer.from(
    "# J\xfcrgen's\r\nMAILTO=ops\n\n#0 0 * * * root old # watchword:backup\n5 4 * * *\troot  true ",
    "latin1",
  );
  const site = await scheduling(t, "", { crontab: theirs });
  chmodSync(site.file, 0o666);
  t.match(site.list().warnings.join(), /others may write.*last line does not end/);
  await Promise.all([site.save(), site.save(), site.save({ name: "prune", job: JOBS.prune({ age: 30 }) })]);
  await site.save({ when: "@hourly" }, true);
  const entries = site.list().entries.map(({ name, when, summary }) => `${name} ${when} ${summary}`);
  t.same(entries.sort(), [
    "backup @hourly backup create",
    "backup-2 @daily backup create",
    "prune @daily audit prune --age 30",
  ]);
  for (const name of ["backup", "backup-2", "prune"]) await removeEntry(site.operator(), name);
  t.same(readFileSync(site.file), Buffer.concat([theirs, Buffer.from("\n")]));
  t.equal(statSync(site.file).mode & 0o777, 0o644);
  await t.rejects(removeEntry(site.operator(), "backup"), /unknown entry/);
});

t.test("a time that was broken by hand is pointed out", async (t) => {
  const site = await scheduling(t, "", { crontab: "0 25 * * * root true # watchword:nightly\n" });
  t.match(site.list().warnings.at(-1), /nightly: hour: '25'/);
  for (const text of [
    "MAILTO=ops\r@daily root true # watchword:a\r",
    "0\u00a02 * * * root true # watchword:a\n",
  ]) {
    site.write("crontab", text);
    t.match(site.list().warnings.at(-1), /crontab:1: this entry cannot be read/);
  }
});

t.test("an entry that could not work is refused", async (t) => {
  const site = await scheduling(t, "", { passphrase: "open sesame\n" });
  const passphraseFile = join(site.dir, "passphrase");
  chmodSync(passphraseFile, 0o644);
  t.throws(() => JOBS.backup({ passphraseFile }), /every account may read/);
  t.throws(() => JOBS.prune({ highwatermark: 5 }), /both watermarks/);
  t.throws(() => JOBS.prune({ age: 5, rules: "x" }), /exactly one/);
  await t.rejects(site.save({ name: "a b" }), /a name may have/);
  await t.rejects(site.save({ job: JOBS.backup({ output: "/x".repeat(500) }) }), /longer than/);
  await t.rejects((await scheduling(t, 'user = "no-such-account"')).save(), /no account/);
  t.same(site.list().entries, []);
  chmodSync(passphraseFile, 0o600);
  await site.save({ job: JOBS.backup({ passphraseFile }) });
  t.notMatch(site.read("crontab"), "sesame");
  site.write("watchword.toml", '[schedule]\nfile = "cron.d/watchword.conf"');
  t.throws(() => site.list(), /cron skips/);
});
