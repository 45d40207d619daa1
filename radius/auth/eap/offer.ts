// Which methods a device's peers are offered, and in which order.
import type { RadiusRequest } from "../../server/request.js";
import { Type } from "../../wire/numbers.js";
import { readInteger } from "../../wire/packet.js";
import { GTC } from "./gtc.js";
import type { EapMethod, MethodHost } from "./method.js";
import { MSCHAPV2 } from "./mschapv2.js";
import { type Offer, offerOf } from "./negotiation.js";
import type { EapSettings } from "./settings.js";

const WITHOUT_TUNNEL = { gtc: GTC, mschapv2: MSCHAPV2 } as const;
/** The NAS-Port-Types Ethernet, Wireless-Other and Wireless-802.11, where nothing protects EAP from a listener. */
const UNPROTECTED_PORT_TYPES: readonly number[] = [15, 18, 19];

export interface OfferOptions {
  /** Undefined: there is no certificate, and so no tunnel. */
  readonly settings: EapSettings | undefined;
  readonly withoutTunnel: readonly EapMethod[];
  readonly prefersHash: MethodHost["prefersHash"];
}

/** One firewall is often both a VPN gateway and a Wi-Fi controller, so the client's setting alone is not enough. */
export function findMethodsWithoutTunnel({ client, packet }: RadiusRequest): EapMethod[] {
  if (UNPROTECTED_PORT_TYPES.includes(readInteger(packet, Type.NasPortType) ?? -1)) return [];
  return (client.device.settings.eap_without_tunnel ?? []).map((name) => WITHOUT_TUNNEL[name]);
}

/** EAP-MSCHAPv2 goes first if it can check the user's tokens. Otherwise it goes last, for peers that have no other. */
export async function chooseOffer(
  { settings, withoutTunnel, prefersHash }: OfferOptions,
  identity: Buffer,
): Promise<Offer> {
  const methods = [...withoutTunnel.filter((method) => method !== MSCHAPV2), ...(settings?.methods ?? [])];
  if (withoutTunnel.includes(MSCHAPV2)) {
    if (methods.length > 0 && (await prefersHash(identity))) methods.unshift(MSCHAPV2);
    else methods.push(MSCHAPV2);
  }
  const offer = offerOf(methods);
  return {
    methods,
    explainRefusal(wanted) {
      const [name] =
        Object.entries(WITHOUT_TUNNEL).find(([, it]) => wanted.includes(it.type) && !methods.includes(it)) ??
        [];
      const hint = `, or, only at an IKEv2 gateway, add ${name ?? ""} to the client's eap_without_tunnel`;
      return offer.explainRefusal(wanted) + (name ? hint : "");
    },
  };
}
