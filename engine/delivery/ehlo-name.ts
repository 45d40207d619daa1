import { isIP, isIPv6 } from "node:net";
import { domainToASCII } from "node:url";

const DOMAIN = /^[a-z\d-]+(\.[a-z\d-]+)+$/i;
const GOOGLE_HOST = /\.(gmail|google|googlemail)\.com\.?$/i;

export const isEhloName = (text: string): boolean =>
  /^[a-z\d][a-z\d.-]*$/i.test(text) || isIP(/^\[(?:IPv6:)?(.+)\]$/.exec(text)?.[1] ?? "") !== 0;

/**
 * RFC 5321, 4.1.4 wants the host's full name, or else its address. Google's relay wants a domain of its
 * customer in place of an address.
 */
export function chooseEhloName(
  own: { readonly hostname: string; readonly address: string },
  serverHost: string,
  senderAddress: string,
): string {
  const { hostname, address } = own;
  if (DOMAIN.test(hostname) && !isIP(hostname) && !/^localhost\./i.test(hostname)) return hostname;
  const domain = domainToASCII(senderAddress.slice(senderAddress.lastIndexOf("@") + 1));
  if (GOOGLE_HOST.test(serverHost) && DOMAIN.test(domain)) return domain;
  return isIPv6(address) ? `[IPv6:${address.replace(/%.*/, "")}]` : `[${address}]`;
}
