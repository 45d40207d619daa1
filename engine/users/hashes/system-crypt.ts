import { spawnSync } from "node:child_process";

// Node has no yescrypt and no binding to crypt(3). Perl has one, and is part of every Debian system.
const PERL = "/usr/bin/perl";
const SCRIPT =
  "binmode STDIN; my $setting = <STDIN>; chomp $setting; local $/; print crypt(<STDIN>, $setting)";

/** Blocks its thread. The password travels on standard input, where no process list shows it. */
export function systemCrypt(password: string, setting: string): string | undefined {
  const input = `${setting}\n${password}`;
  const { status, stdout } = spawnSync(PERL, ["-e", SCRIPT], { input, env: {}, timeout: 10_000 });
  const hash = status === 0 ? stdout.toString() : "";
  return hash.startsWith("$") ? hash : undefined;
}
