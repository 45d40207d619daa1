import { once } from "node:events";
import { createServer } from "node:net";
import puppeteer from "puppeteer-core";
import { PEERS } from "./peers.js";

/**
 * Debian's Firefox, driven by WebDriver BiDi until the test `t` ends. It resolves no names. Whatever it still wants from
 * another host than 127.0.0.1 goes to a proxy that hangs up.
 */
export async function startFirefox(t) {
  const proxy = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  proxy.unref();
  const { port } = proxy.address();
  const browser = await puppeteer.launch({
    browser: "firefox",
    executablePath: PEERS.firefox.path,
    timeout: 120_000,
    extraPrefsFirefox: {
      "intl.accept_languages": "en-GB",
      "network.dns.disabled": true,
      "network.trr.mode": 5,
      "network.captive-portal-service.enabled": false,
      "network.connectivity-service.enabled": false,
      "dom.push.connection.enabled": false,
      "network.proxy.type": 1,
      "network.proxy.http": "127.0.0.1",
      "network.proxy.http_port": port,
      "network.proxy.ssl": "127.0.0.1",
      "network.proxy.ssl_port": port,
      "network.proxy.failover_direct": false,
      "network.proxy.allow_bypass": false,
    },
  });
  t.teardown(async () => {
    await browser.close();
    proxy.close();
  });
  return browser;
}
