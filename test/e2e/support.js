import { execFileSync, spawnSync } from "node:child_process";
import { needs, PEERS } from "../support/peers.js";
import { radclient } from "../support/radclient.js";

export const GROUPS_RULE = '[[radius.reply]]\nattribute = "Fortinet-Group-Name"\nfrom = "user.groups"\n';

const oathtool = (...args) => execFileSync(PEERS.oathtool.path, args, { encoding: "utf8" }).trim();
export const hotp = (hexKey, counter) => oathtool("--hotp", `--counter=${counter}`, hexKey);
export const totp = (base32Key, { stepsAhead = 0, hash = "sha1", digits = 6 } = {}) =>
  oathtool(`--totp=${hash}`, `--digits=${digits}`, `--now=${stepsAhead * 30} seconds`, "--base32", base32Key);

/** Runs `user add` or `token add` for an HOTP token. Gives a function that gives its next code. */
export async function withHotp(product, command, pin) {
  const type = command.startsWith("user") ? "--token" : "--type";
  const added = await product.json(`${command} ${type} hotp ${pin ? "--pin-stdin" : "--no-pin"}`, pin);
  let counter = 0;
  return () => hotp((added.token ?? added).key_hex, counter++);
}

/** `more` may hold further `attributes`, and what `radclient` takes for its server. */
export function logIn({ radiusPort: port, secret }, user, password, { attributes, ...more } = {}) {
  const request = { "User-Name": user, "User-Password": password, ...attributes };
  return radclient({ port, secret, timeoutSeconds: 15, ...more }, request);
}

/** The last argument of `logIn`, for an answer to this Access-Challenge. */
export const answering = (challenge) => ({ attributes: { State: challenge.all("State")[0] } });

export const lastLogin = async (product) => (await product.json("audit list --action RADIUS* --last 1"))[0];

export const setPolicy = (product, action) =>
  product.succeed(`policy set ${action.split("=")[0]} --scope authentication --action ${action}`);

/** Like `needs`, for a test that uses `withMount`. */
export function needsMounts(...peers) {
  const isAllowed = spawnSync("unshare", ["--mount", "true"]).status === 0;
  return isAllowed ? needs(...peers) : { skip: "needs root, and the right to make a mount namespace" };
}

/** Program and arguments that run `words` with `folder` mounted at `place`, which no other process sees. */
export function withMount(folder, place, words) {
  const script = 'mount --bind "$1" "$2" && shift 2 && exec "$@"';
  return ["unshare", ["--mount", "sh", "-c", script, "sh", folder, place, ...words]];
}
