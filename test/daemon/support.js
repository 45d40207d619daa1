import { readFileSync } from "node:fs";
import { join } from "node:path";
import { logIn } from "../e2e/support.js";
import { install } from "../support/product.js";

export const filterRule = (value) => `[[radius.reply]]\nattribute = "Filter-Id"\nvalue = "${value}"\n`;

/** Replaces `old` in `watchword.toml`. */
export function editConfig(product, old, replacement) {
  const text = readFileSync(join(product.dir, "watchword.toml"), "utf8");
  if (!text.includes(old)) throw new Error(`watchword.toml does not hold ${old}`);
  product.write("watchword.toml", text.replace(old, replacement));
}

/** An installation whose reply rule sends "first". `filterId()` logs in and gives what the Accept holds. */
export async function installWithRule(t) {
  const product = await install(t, { toml: filterRule("first") });
  await product.succeed("user add alice --token spass --pin-stdin", "4711");
  const filterId = async (server) => (await logIn(product, "alice", "4711", server)).all("Filter-Id")[0];
  return { ...product, filterId };
}
