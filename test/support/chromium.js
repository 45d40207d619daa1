import { chromium } from "playwright-core";
import { PEERS } from "./peers.js";

/** Debian's Chromium, until the test `t` ends. It resolves no name but localhost. */
export async function startChromium(t) {
  const browser = await chromium.launch({
    executablePath: PEERS.chromium.path,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    ],
    timeout: 120_000,
  });
  t.teardown(() => browser.close());
  return browser;
}
