// What the tests of the package do with Watchword on a machine.
const SECRET = "package-secret-0123456789";
const PIN = "4711";
// RFC 4226, appendix D.
const KEY = Buffer.from("12345678901234567890").toString("hex");
const CODES = "755224 287082 359152 969429 338314 254676 287922 162583 399871 520489".split(" ");

export const BACKUPS = "/var/lib/watchword/backups";

export function applianceOn({ run, succeed }) {
  let spent = 0;
  function tryCode(code, port = 1812) {
    const request = `User-Name = alice, User-Password = "${PIN}${code}", Message-Authenticator = 0x00`;
    const { output } = run(`radclient -r 1 -t 20 127.0.0.1:${port} auth ${SECRET}`, request);
    return /Received (\S+)/.exec(output)?.[1];
  }
  return {
    service: (property) => succeed(`systemctl show --value --property=${property} watchword`),
    version: () => succeed("dpkg-query --show --showformat='${Version} ${db:Status-Status}' watchword"),
    newestBackup: () => succeed(`ls -t ${BACKUPS}/watchword-* | head -1`),
    configuration: () => succeed("cd /etc/watchword; sha256sum watchword.toml clients.conf keys/*"),
    addClientAndUser() {
      succeed("watchword init");
      succeed("watchword client add firewall --address 127.0.0.1 --secret-stdin", SECRET);
      succeed("watchword user add alice --no-token");
      succeed(
        "watchword token add alice --type hotp --key-format hex --key-stdin --pin-stdin",
        `${KEY}\n${PIN}\n`,
      );
      succeed("systemctl reload watchword");
    },
    logIn: (port) => tryCode(CODES[spent++], port),
    replayLastCode: () => tryCode(CODES[spent - 1]),
  };
}
