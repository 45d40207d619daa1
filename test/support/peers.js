import { existsSync, readdirSync } from "node:fs";
import { machine } from "node:os";

const postgresBin = () => {
  const versions = existsSync("/usr/lib/postgresql") ? readdirSync("/usr/lib/postgresql") : [];
  return `/usr/lib/postgresql/${Math.max(0, ...versions.map(Number))}/bin`;
};
const pamModule = (name) =>
  ["/lib/security", "/lib/x86_64-linux-gnu/security", "/lib/aarch64-linux-gnu/security"]
    .map((folder) => `${folder}/${name}.so`)
    .find(existsSync) ?? `/lib/security/${name}.so`;

/** For a path that is known only once the packages are installed, which may be after this file is loaded. */
const lookedUp = (packages, find) => ({
  packages,
  get path() {
    return find();
  },
});

/** The real programs that tests talk to: the Debian packages, and a file that shows they are installed. */
export const PEERS = {
  radclient: { packages: ["freeradius-utils"], path: "/usr/bin/radclient" },
  freeradius: { packages: ["freeradius"], path: "/usr/sbin/freeradius" },
  eapolTest: { packages: ["eapoltest"], path: "/usr/bin/eapol_test" },
  radsecproxy: { packages: ["radsecproxy"], path: "/usr/sbin/radsecproxy" },
  oathtool: { packages: ["oathtool"], path: "/usr/bin/oathtool" },
  pamtester: { packages: ["pamtester"], path: "/usr/bin/pamtester" },
  pamRadius: lookedUp(["libpam-radius-auth"], () => pamModule("pam_radius_auth")),
  openvpn: { packages: ["openvpn"], path: "/usr/sbin/openvpn" },
  ocserv: { packages: ["ocserv"], path: "/usr/sbin/ocserv" },
  openconnect: { packages: ["openconnect"], path: "/usr/sbin/openconnect" },
  charon: {
    packages: ["strongswan-charon", "libstrongswan-standard-plugins"],
    path: "/usr/lib/ipsec/charon",
  },
  swanctl: { packages: ["strongswan-swanctl"], path: "/usr/sbin/swanctl" },
  charonRadius: {
    packages: ["libcharon-extra-plugins"],
    path: "/usr/lib/ipsec/plugins/libstrongswan-eap-radius.so",
  },
  charonMsChap: {
    packages: ["libcharon-extauth-plugins"],
    path: "/usr/lib/ipsec/plugins/libstrongswan-eap-mschapv2.so",
  },
  postgres: lookedUp(["postgresql"], () => `${postgresBin()}/pg_ctl`),
  pgbouncer: { packages: ["pgbouncer"], path: "/usr/sbin/pgbouncer" },
  mariadb: { packages: ["mariadb-server"], path: "/usr/sbin/mariadbd" },
  slapd: { packages: ["slapd", "ldap-utils"], path: "/usr/sbin/slapd" },
  samba: { packages: ["samba", "samba-ad-dc", "samba-ad-provision"], path: "/usr/bin/samba-tool" },
  mkpasswd: { packages: ["whois"], path: "/usr/bin/mkpasswd" },
  systemd: { packages: ["systemd"], path: "/usr/bin/systemd-analyze" },
  python: { packages: ["python3"], path: "/usr/bin/python3" },
  mandoc: { packages: ["mandoc"], path: "/usr/bin/mandoc" },
  zsh: { packages: ["zsh"], path: "/usr/bin/zsh" },
  age: { packages: ["age"], path: "/usr/bin/age" },
  softhsm: { packages: ["softhsm2"], path: "/usr/bin/softhsm2-util" },
  gcc: { packages: ["gcc", "libc6-dev"], path: "/usr/bin/gcc" },
  tmux: { packages: ["tmux"], path: "/usr/bin/tmux" },
  zbarimg: { packages: ["zbar-tools"], path: "/usr/bin/zbarimg" },
  ip: { packages: ["iproute2"], path: "/usr/bin/ip" },
  fail2ban: { packages: ["fail2ban"], path: "/usr/bin/fail2ban-regex" },
  rsyslog: { packages: ["rsyslog"], path: "/usr/sbin/rsyslogd" },
  rsyslogTls: lookedUp(["rsyslog-gnutls"], () => `/usr/lib/${machine()}-linux-gnu/rsyslog/lmnsd_gtls.so`),
  promtool: { packages: ["prometheus"], path: "/usr/bin/promtool" },
  ykclient: { packages: ["libykclient-dev"], path: "/usr/bin/ykclient" },
  chromium: { packages: ["chromium"], path: "/usr/bin/chromium" },
  firefox: { packages: ["firefox-esr"], path: "/usr/bin/firefox-esr" },
  gpg: { packages: ["gnupg"], path: "/usr/bin/gpg" },
  sshd: { packages: ["openssh-server", "openssh-client"], path: "/usr/sbin/sshd" },
  curl: { packages: ["curl"], path: "/usr/bin/curl" },
  openssl: { packages: ["openssl"], path: "/usr/bin/openssl" },
};

export const missingPackages = (names = Object.keys(PEERS)) =>
  names.filter((name) => !existsSync(PEERS[name].path)).flatMap((name) => PEERS[name].packages);

/** Options for `t.test` that skip it when a peer is not installed. Under CI a skip is a failure. */
export function needs(...names) {
  const missing = missingPackages(names);
  return missing.length === 0 ? {} : { skip: `needs: apt-get install ${missing.join(" ")}` };
}
