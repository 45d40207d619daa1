import { Command, InvalidArgumentError, Option } from "commander";
import { readVersion } from "../engine/base/version.js";

type Group = readonly [
  name: string,
  summary: string,
  load: () => Promise<{ define: (group: Command) => void }>,
];

const GROUPS: Readonly<Record<string, readonly Group[]>> = {
  "Run the server:": [
    ["setup", "set up and manage Watchword with menus in the terminal", () => import("./commands/setup.js")],
    ["status", "show the daemon's state, and what needs attention", () => import("./commands/status.js")],
    ["serve", "run the daemon in the foreground", () => import("./commands/serve.js")],
    ["init", "make the keys, the database and a first configuration", () => import("./commands/init.js")],
    ["keys", "unlock, protect and rotate the keys", () => import("./commands/keys.js")],
    ["config", "check and change the configuration", () => import("./commands/config.js")],
    ["apply", "apply a configuration file", () => import("./commands/apply.js")],
    ["reload", "make the daemon reload its configuration files", () => import("./commands/reload.js")],
    ["restart", "make the daemon close and reopen its listeners", () => import("./commands/restart.js")],
  ],
  "Say who may log in:": [
    ["user", "manage users", () => import("./commands/user.js")],
    ["token", "manage tokens", () => import("./commands/token.js")],
    ["link", "let users enroll their own token by a link", () => import("./commands/link.js")],
    [
      "bypass",
      "issue bypass codes for users who cannot use their token",
      () => import("./commands/bypass.js"),
    ],
    ["lockout", "see and lift locks of users and blocks of addresses", () => import("./commands/lockout.js")],
    ["rollout", "get many people enrolled, in waves", () => import("./commands/rollout.js")],
    ["resolver", "connect directories and other user stores", () => import("./commands/resolver.js")],
    ["realm", "group resolvers into realms", () => import("./commands/realm.js")],
    [
      "remote-server",
      "manage other privacyIDEA servers that can be asked",
      () => import("./commands/remote-server.js"),
    ],
    ["policy", "set the rules for logins", () => import("./commands/policy.js")],
  ],
  "Say who may ask:": [
    ["client", "manage the devices that ask over RADIUS", () => import("./commands/client.js")],
    ["eap", "turn on EAP for Wi-Fi, and write profiles for devices", () => import("./commands/eap.js")],
    ["reply", "choose the attributes that devices get with an accept", () => import("./commands/reply.js")],
    [
      "yubikey",
      "manage Yubico validation clients and the cloud account",
      () => import("./commands/yubikey.js"),
    ],
    ["admin", "manage the administrators of the HTTP API", () => import("./commands/admin.js")],
    ["api-key", "manage the keys of applications that check logins", () => import("./commands/api-key.js")],
  ],
  "Serve client machines:": [
    [
      "machine",
      "attach tokens to machines, for SSH, LUKS and offline use",
      () => import("./commands/machine.js"),
    ],
    [
      "authorized-keys",
      "print an account's SSH keys, for sshd",
      () => import("./commands/authorized-keys.js"),
    ],
    ["ca", "issue and revoke certificates", () => import("./commands/ca.js")],
  ],
  "Send codes:": [
    ["smtp", "manage the servers that send mail", () => import("./commands/smtp.js")],
    ["sms", "manage the gateways that send SMS", () => import("./commands/sms.js")],
  ],
  "React to what happens:": [
    ["event", "send notices, change tokens, run scripts or forward", () => import("./commands/event.js")],
  ],
  "Keep it safe:": [
    ["harden", "apply the safe baseline of policies and settings", () => import("./commands/harden.js")],
    ["backup", "make, check and restore backups", () => import("./commands/backup.js")],
    ["janitor", "clean up orphaned, unused and expired tokens", () => import("./commands/janitor.js")],
    ["schedule", "let cron make backups, prune, tidy and renew CRLs", () => import("./commands/schedule.js")],
    ["node", "move to PostgreSQL, and add further nodes", () => import("./commands/node.js")],
  ],
  "Come from privacyIDEA:": [
    [
      "migrate",
      "import a privacyIDEA installation, with all its tokens",
      () => import("./commands/migrate.js"),
    ],
    ["legacy", "run pi-manage or another of its commands", () => import("./commands/legacy.js")],
  ],
  "Find out what happens:": [
    ["doctor", "look for mistakes, and say how to fix them", () => import("./commands/doctor.js")],
    ["radius", "test a login, and manage upstream RADIUS servers", () => import("./commands/radius.js")],
    [
      "documentation",
      "describe the configuration, without its secrets",
      () => import("./commands/documentation.js"),
    ],
    ["audit", "read and verify the audit log", () => import("./commands/audit.js")],
  ],
};

/** An unset shell variable must not quietly mean another installation. */
function folderName(text: string): string {
  if (text === "") throw new InvalidArgumentError("It names no folder.");
  return text;
}

/** Only the groups that `words` name are loaded, which keeps `--help` instant and the daemon small. */
export async function buildProgram(words: readonly string[]): Promise<Command> {
  const program = new Command("watchword")
    .description("Two-factor logins for firewalls, VPNs and web applications.")
    .option(
      "--dir <folder>",
      "the installation (default: $WATCHWORD_DIR, /etc/watchword or ./data)",
      folderName,
    )
    .addOption(new Option("--once <job>", "for the schedule: skip what another node has begun").hideHelp())
    .version(`watchword ${readVersion()}`, "-V, --version", "show the version")
    .helpOption("-h, --help", "show this help")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  for (const [heading, groups] of Object.entries(GROUPS)) {
    for (const [name, summary, load] of groups) {
      const group = program.command(name).description(summary).helpGroup(heading);
      if (words.includes(name)) (await load()).define(group);
    }
  }
  return program.commandsGroup("More:").helpCommand("help [command]", "show the help of a command");
}
