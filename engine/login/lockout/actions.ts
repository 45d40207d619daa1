// The policy actions of docs/lockout.md.
import { DAY, MINUTE } from "../../base/duration.js";
import { Fault } from "../../base/fault.js";
import { Network } from "../../base/network.js";
import { adminRight, parseRate, type Rate, splitWords, valueAction } from "../../policy/index.js";

/** Below this, the tries cannot be shared out between familiar addresses and the others. */
export const MIN_THRESHOLD = 5;
const MAX_COUNT = 1000;

function parseLimit(text: string): Rate {
  const rate = parseRate(text);
  if (rate.count < MIN_THRESHOLD || rate.count > MAX_COUNT)
    throw new Fault("invalid_input", `the count must be ${MIN_THRESHOLD} to ${MAX_COUNT}`);
  if (rate.spanMs < MINUTE || rate.spanMs > DAY)
    throw new Fault("invalid_input", "the span must be 1m to 1d");
  return rate;
}

function parseNetwork(text: string): Network {
  const network = Network.parse(text);
  if (network) return network;
  throw new Fault("invalid_input", `'${text}' is not an address or a network such as 192.0.2.0/24`);
}

export const LOCKOUT_ACTIONS = {
  users: valueAction(
    "authentication",
    "lockout",
    {
      syntax: "COUNT/SPAN",
      description:
        "After wrong PINs or passwords, the user must wait, and no token is locked. Give the directory's own lockout threshold and window, such as 10/30m.",
    },
    parseLimit,
  ),
  sources: valueAction(
    "authentication",
    "lockout_sources",
    {
      syntax: "COUNT/SPAN",
      description:
        "An address from which this many names fail in this time, such as 60/10m, is blocked for a while.",
    },
    parseLimit,
  ),
  exempt: valueAction(
    "authentication",
    "lockout_exempt",
    {
      syntax: "NETWORK NETWORK…",
      addsUp: true,
      description: "Users' addresses in these networks are never blocked.",
    },
    (text) => splitWords(text).map(parseNetwork),
  ),
} as const;

export const LOCKOUT_RIGHTS = {
  listSources: adminRight("blocked_sources", "see the addresses that are blocked"),
  unblockSources: adminRight("unblock_sources", "lift the block of an address"),
} as const;
