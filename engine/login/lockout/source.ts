// A source is a calling station in one spelling, so that another port or letter case is not another source.
import { isIPv4 } from "node:net";
import ipaddr from "ipaddr.js";
import { type IpAddress, parseAddress } from "../../base/network.js";

const MAX_LENGTH = 253;
/** `192.0.2.1:500`, `192.0.2.1[500]` as strongSwan writes it, `[2001:db8::1]:500`, and a network as we list it. */
const WRAPPED_ADDRESS = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$|^(.+)(?:\[\d+\]|\/64)$/;
const MAC_ADDRESS = /^(?:[\da-f]{2}[:.-]?){5}[\da-f]{2}$/;
/** What devices send where they know no address. Everybody would share it. */
const PLACEHOLDERS = ["", "0.0.0.0", "::/64", "00-00-00-00-00-00", "unknown", "none", "null", "async"];

export const parseStation = (station: string): IpAddress | undefined =>
  parseAddress(station) ?? parseAddress(station.trim().replace(WRAPPED_ADDRESS, "$1$2$3"));

function formatAddress(address: IpAddress): string {
  if (address.kind() === "ipv4" || address.range() === "loopback") return address.toString();
  // One IPv6 host commonly has a whole /64 to pick addresses from.
  const network = address.toByteArray().fill(0, 8);
  return `${ipaddr.fromByteArray(network).toString()}/64`;
}

function formatText(text: string): string {
  if (MAC_ADDRESS.test(text)) return text.replace(/[:.-]/g, "").replace(/..(?!$)/g, "$&-");
  return text.slice(0, MAX_LENGTH);
}

function formatStation(station: string): string {
  const address = parseStation(station);
  return address ? formatAddress(address) : formatText(station.trim().toLowerCase());
}

/** Undefined where the station says nothing about the user. */
export function toSource(station: string | undefined): string | undefined {
  if (station === undefined) return undefined;
  // Most stations are plain IPv4 addresses, which have one spelling. Parsing them would only cost time.
  const source = isIPv4(station) ? station : formatStation(station);
  return PLACEHOLDERS.includes(source) ? undefined : source;
}
