// A strongSwan client and gateway on two hosts. Watchword runs beside the gateway, which is set up from its guide.
import { spawnSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { CODES } from "../cli/support.js";
import { makeAuthority } from "../support/certificates.js";
import { connectTwoHosts, needsNamespaces } from "../support/namespaces.js";
import { startPeer } from "../support/peer-process.js";
import { PEERS } from "../support/peers.js";
import { PROGRAM } from "../support/product.js";
import { scratch } from "../support/scratch.js";
import { installWithAlice } from "../tui/support.js";
import { lastLogin } from "./support.js";

const PLUGINS =
  "random nonce openssl pem pkcs1 pkcs8 x509 pubkey hmac kdf kernel-netlink socket-default vici eap-identity";

/** Gives `swanctl`, and `load`, which replaces the connections and secrets. */
async function startCharon(t, host, plugins, pluginSettings = "") {
  const folder = scratch();
  const [settings, socket] = [join(folder, "strongswan.conf"), `unix://${folder}/vici`];
  writeFileSync(
    settings,
    `charon {
      load = ${PLUGINS} ${plugins}
      filelog { stderr { default = 1 } }
      plugins {
        vici { socket = ${socket} }
        ${pluginSettings}
      }
    }\n`,
  );
  const words = ["env", `STRONGSWAN_CONF=${settings}`, PEERS.charon.path];
  t.teardown(await startPeer(...host.command(...words), [/spawning \d+ worker threads/]));
  const swanctl = (...more) =>
    spawnSync(PEERS.swanctl.path, [...more, "--uri", socket], {
      encoding: "utf8",
      timeout: 30_000,
      env: { STRONGSWAN_CONF: settings, SWANCTL_DIR: folder },
    }).stdout;
  function load(text) {
    writeFileSync(join(folder, "swanctl.conf"), text);
    swanctl("--load-all", "--clear");
  }
  return { folder, swanctl, load };
}

function hasIpsec(host) {
  const state = `src 192.0.2.8 dst 192.0.2.9 proto esp spi 999 aead rfc4106(gcm(aes)) 0x${"11".repeat(20)} 128`;
  return spawnSync(...host.command(PEERS.ip.path, "xfrm", "state", "add", ...state.split(" "))).status === 0;
}

t.test(
  "IKEv2",
  needsNamespaces("charon", "swanctl", "charonRadius", "charonMsChap", "openssl"),
  async (t) => {
    const [gatewayHost, clientHost] = connectTwoHosts(t);
    const { product } = await installWithAlice(t);
    await product.succeed("policy set chap --scope enrollment --action encrypt_pin");
    await product.succeed("token pin H1 --pin-stdin", "pin");
    product.write("clients.conf", "");
    const guide = await product.succeed(
      "client add vpn --address 127.0.0.1 --profile strongswan-ikev2 --set eap_without_tunnel=mschapv2,gtc",
    );
    const section = (name) => new RegExp(`^( *)${name} \\{$.*?^\\1\\}$`, "ms").exec(guide)[0];
    const serve = gatewayHost.command(process.execPath, PROGRAM, "--dir", product.dir, "serve");
    t.teardown(await startPeer(...serve, [/"ready"/]));

    const authority = makeAuthority();
    const { certFile, keyFile } = authority.issue("vpn.example");
    const children = "children { net { esp_proposals = aes128gcm16 } }";
    const gateway = await startCharon(t, gatewayHost, "eap-radius", section("eap-radius"));
    cpSync(keyFile, join(gateway.folder, "private/gateway.key"));
    gateway.load(`connections { users {
      version = 2
      local { auth = pubkey \n id = vpn.example \n cert { file = ${certFile} } }
      ${section("remote").replace("}", "groups = vpn }")}
      ${children}
    } }\n`);

    const client = await startCharon(t, clientHost, "eap-mschapv2 eap-gtc");
    /** Gives the client's log, and the gateway's list of connections. */
    function connect(method, password) {
      client.load(`connections { office {
        version = 2
        remote_addrs = ${gatewayHost.address}
        local { auth = ${method} \n eap_id = alice }
        remote { auth = pubkey \n id = vpn.example \n cacert { file = ${authority.certFile} } }
        ${children}
      } }
      secrets { eap-alice { id = alice \n secret = "${password}" } }\n`);
      const log = client.swanctl("--initiate", "--child", "net");
      const connections = gateway.swanctl("--list-sas");
      client.swanctl("--terminate", "--ike", "office");
      return { log, connections };
    }

    const isEncrypting = hasIpsec(clientHost);
    t.comment(isEncrypting ? "the kernel has IPsec" : "the kernel has no IPsec, so the IKE SA must do");
    for (const [index, method, success] of [
      [0, "eap-mschapv2", "EAP_MSCHAPV2 succeeded, MSK established"],
      [1, "eap-gtc", "EAP_GTC succeeded, no MSK established"],
    ]) {
      const { log, connections } = connect(method, `pin${CODES[index]}`);
      t.match(log, success);
      t.match(
        connections,
        /ESTABLISHED.*EAP: 'alice'/s,
        `${method}, with the group that the gateway demands`,
      );
      if (isEncrypting) t.match(connections, /net: .*INSTALLED/);
      t.match(await lastLogin(product), { user: "alice", outcome: "accept" });

      t.notMatch(connect(method, `pin${CODES[index]}`).connections, "ESTABLISHED", "the code works once");
      t.match(await lastLogin(product), { user: "alice", outcome: "reject", reason: "code_reused" });
    }
  },
);
