import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../../support/peers.js";
import { radclient } from "../../support/radclient.js";
import { group, person, startSlapd } from "../../support/slapd.js";
import { CODES, KEY_HEX, refused } from "../support.js";
import { installSite } from "./support.js";

/** With commands, as an admin would have done, and with something in every section. */
async function configure(site, { LDAPURI, LDAPBASE, BINDDN, BINDPW }) {
  const hosts = join(site.work, "hosts");
  writeFileSync(hosts, "192.0.2.1 alpha\n");
  const commands = [
    [
      `resolver add dir --preset openldap --server ${LDAPURI} --base ${LDAPBASE} --bind ${BINDDN} --password-stdin`,
      BINDPW,
    ],
    ["realm add corp dir:5 --default"],
    ["harden"],
    ["policy set pw --scope authentication --realm corp --action otppin=userstore"],
    ["radius server add nps --server 127.0.0.1 --secret-stdin", "upstream-secret"],
    ["remote-server add branch --url https://127.0.0.1:1"],
    [
      "smtp add mail --host 127.0.0.1 --port 1 --from it@example.com --user it --password-stdin",
      "smtp-secret",
    ],
    [
      "sms add text --type http --set HTTP_METHOD=POST --set URL=http://127.0.0.1:1/ --set To={phone} --set Body={otp} --set Key=sms-secret",
    ],
    [`machine resolver add lan --type hosts --set filename=${hosts}`],
    ["config set DefaultMaxFailCount 5"],
    ["yubikey client add 1"],
    ["token group set laptops --description Travelling"],
    ["token service set mail"],
    [
      "event add chat --on admin_add --handler WebHook --ask URL --password-stdin",
      "http://127.0.0.1:1/hook-secret",
    ],
    ["rollout add staff"],
    ["rollout wave add staff rest --everyone --deadline 21d"],
    ["reply add Filter-Id --from user.groups"],
    ["client set localhost --set require_group=vpn"],
    [["schedule", "add", "backup", "30 2 * * *", "--keep", "7", "--keys"]],
    [
      [
        "schedule",
        "add",
        "unused",
        "@weekly",
        "--unused",
        "180d",
        "--action",
        "mark",
        "--set-description",
        "it's 100% \\ old",
      ],
    ],
  ];
  for (const [line, input] of commands) await site.succeed(line, input);
}

t.test(
  "a second site is built from the first's export, and logs a user in",
  needs("slapd", "radclient"),
  async (t) => {
    const alice = person("alice");
    const slapd = await startSlapd({ entries: [alice, group("vpn", [alice])] });
    t.teardown(() => slapd.stop());
    const [first, second] = [await installSite(t), await installSite(t)];
    await configure(first, slapd.settings);
    const secrets = [
      slapd.settings.BINDPW,
      first.secret,
      "upstream-secret",
      "smtp-secret",
      "sms-secret",
      "hook-secret",
    ];
    const holdsSecret = (text) => secrets.some((secret) => text.includes(secret));

    await first.succeed(["config", "export", first.file]);
    const text = readFileSync(first.file, "utf8");
    t.notOk(holdsSecret(text));
    t.notMatch(text, /^\w+: (\{\}|\[\])$/m, "no section is empty");
    t.match(await first.run(["apply", first.file, "--dry-run", "--prune"]), {
      status: 0,
      stdout: "Nothing to change.\n",
      stderr: /the stored secrets are kept: .*secrets\/resolvers\/dir\/settings\/BINDPW/,
    });
    refused(
      t,
      await second.run(["apply", first.file]),
      1,
      /site.yaml:\d+: resolvers.dir.settings.BINDPW: .* is missing/,
    );

    t.notOk(holdsSecret(await first.succeed(["config", "export", first.file, "--with-secrets"])));
    t.equal(statSync(join(first.work, "secrets/clients/localhost/secret")).mode & 0o777, 0o600);
    t.equal(statSync(join(first.work, "secrets")).mode & 0o777, 0o700);
    t.match(await first.json(["audit", "list", "--action", "watchword config export"]), [
      { detail: /^exported 7 secrets/ },
    ]);
    cpSync(first.work, second.work, { recursive: true });

    second.write("clients.conf", "client old {\n\tipaddr = 192.0.2.9\n\tsecret = old-secret\n}\n");
    await second.start();
    const before = await second.state();
    const dryRun = await second.run(["apply", second.file, "--dry-run", "--prune"]);
    t.match(dryRun, { status: 2, stdout: /^\+ resolver dir\n[^]*^- client old$/m });
    t.notOk(holdsSecret(dryRun.stdout + dryRun.stderr));
    t.same(await second.state(), before, "a dry run changes nothing");

    await second.succeed(["apply", second.file, "--prune"]);
    const rows = await second.json(["audit", "list", "--action", "watchword apply"]);
    t.match(
      rows.filter(({ success }) => success),
      { length: 1, 0: { detail: /client localhost added.*resolver dir added/ } },
    );
    t.notOk(holdsSecret(JSON.stringify(rows)));
    t.equal(await second.exported(), text);
    t.match(readFileSync(second.cronFile, "utf8"), `--dir ${second.dir} backup create --keys --keep 7`);
    t.match(await second.run(["apply", second.file, "--prune"]), {
      status: 0,
      stdout: "Nothing to change.\n",
      stderr: /^$/,
    });

    rmSync(join(second.work, "secrets"), { recursive: true });
    await second.succeed("token add alice --type hotp --key-stdin --no-pin", KEY_HEX);
    const reply = await radclient(
      { port: second.radiusPort, secret: first.secret },
      { "User-Name": "alice", "User-Password": `alice-password${CODES[0]}` },
    );
    t.same([reply.code, reply.all("Filter-Id")], ["Access-Accept", ["vpn"]]);
    t.same(readdirSync(second.cronFolder), ["watchword"]);
  },
);
