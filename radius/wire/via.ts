// `Origin.via` travels as Proxy-State, which proxies pass on and servers only echo (RFC 2865 5.33).
import { Type } from "./numbers.js";
import { type Attribute, attributeValues, hasAttribute, type Packet } from "./packet.js";

const PREFIX = "watchword-via:";
/** Marks come from peers, and go on into packets and HTTP headers. */
const isValidMark = (text: string): boolean => /^\w{1,32}$/.test(text);

export const viaAttributes = (via: readonly string[]): Attribute[] =>
  via.filter(isValidMark).map((mark) => ({ type: Type.ProxyState, value: Buffer.from(PREFIX + mark) }));

export function readVia(packet: Packet): string[] | undefined {
  if (!hasAttribute(packet, Type.ProxyState)) return undefined;
  const marks = attributeValues(packet, Type.ProxyState)
    .map((value) => value.toString("latin1"))
    .filter((text) => text.startsWith(PREFIX))
    .map((text) => text.slice(PREFIX.length))
    .filter(isValidMark);
  return marks.length > 0 ? marks : undefined;
}
