// PEAP version 0 (MS-PEAP, and RFC 9427 for TLS 1.3).
import type { SessionKeys } from "../../wire/mppe.js";
import type { Channel, EapLink } from "./channel.js";
import { Cryptobinding, NONCE_BYTES } from "./cryptobinding.js";
import { GTC } from "./gtc.js";
import { type EapMethod, LoginRejected, type MethodHost } from "./method.js";
import { MSCHAPV2 } from "./mschapv2.js";
import { askIdentity, offerOf, runAgreedMethod } from "./negotiation.js";
import { decodeResponse, EapError, EapType, encodeRequest } from "./packet.js";
import { decodeTlvs, encodeTlv, TlvType } from "./tlv.js";
import { splitSessionKeys, type Tunnel } from "./tunnel.js";

const SUCCESS = Buffer.of(0, 1);
const FAILURE = Buffer.of(0, 2);

/**
 * GTC comes first for every user: it can check every token, and it works with a peer that has no cryptobinding.
 * A peer without GTC, such as Windows, asks for the other.
 */
const INNER_OFFER = offerOf([GTC, MSCHAPV2], " inside PEAP");

/** Inside the tunnel a packet begins with its type. Only those with TLVs have an EAP header. */
const innerLink = (tunnel: Tunnel, outer: Channel): EapLink => ({
  nextId: () => outer.nextId(),
  async request(type, data) {
    const plain = await tunnel.exchange(Buffer.concat([Buffer.of(type), data]));
    if (plain.length === 0) throw new EapError("the peer's packet inside PEAP is empty");
    return { type: plain.readUInt8(), data: plain.subarray(1) };
  },
});

const sendTlvs = (tunnel: Tunnel, outer: Channel, ...tlvs: Buffer[]): Promise<Buffer> =>
  tunnel.exchange(encodeRequest(outer.nextId(), EapType.Extensions, Buffer.concat(tlvs)));

/** Tells the peer of its success, checks the binding, and gives the session keys. */
async function confirmSuccess(
  tunnel: Tunnel,
  outer: Channel,
  host: MethodHost,
  innerKeys: SessionKeys | undefined,
): Promise<SessionKeys> {
  const tunnelKey = tunnel.keyMaterial(EapType.Peap, "client EAP encryption");
  const binding = new Cryptobinding(tunnelKey, innerKeys, tunnel.isResumed);
  const request = encodeTlv(TlvType.Cryptobinding, binding.request(host.random(NONCE_BYTES)));
  const { type, data } = decodeResponse(
    await sendTlvs(tunnel, outer, encodeTlv(TlvType.Result, SUCCESS), request),
  );
  const tlvs = type === EapType.Extensions ? decodeTlvs(data) : undefined;
  if (!tlvs?.get(TlvType.Result)?.equals(SUCCESS))
    throw new EapError("the login was right, but the peer refused PEAP's result");

  const response = tlvs.get(TlvType.Cryptobinding);
  if (response && binding.isResponse(response)) return splitSessionKeys(binding.sessionKey());
  if (response)
    throw new EapError(
      "the login was right, but the cryptobinding is wrong; somebody may be relaying the login",
    );
  if (innerKeys) {
    throw new EapError(
      "the login was right, but the peer sent no cryptobinding, which EAP-MSCHAPv2 inside PEAP needs; " +
        "turn it on there, or set the inner method to GTC",
    );
  }
  // GTC has no key, so there is nothing that a binding could prove.
  return splitSessionKeys(tunnelKey);
}

/** Gives the inner method's keys. A resumed tunnel has none: that is PEAP's fast reconnect. */
async function logIn(tunnel: Tunnel, outer: Channel, host: MethodHost): Promise<SessionKeys | undefined> {
  if (tunnel.isResumed) {
    await host.resumeLogin();
    return undefined;
  }
  const link = innerLink(tunnel, outer);
  const name = await askIdentity(link);
  host.noteName(name);
  return (await runAgreedMethod(link, INNER_OFFER, host, name)).keys;
}

export const PEAP: EapMethod = {
  type: EapType.Peap,
  title: "PEAP",
  async run(channel, host) {
    const tunnel = await host.openTunnel(channel);
    const keys = await logIn(tunnel, channel, host).catch(async (error: unknown) => {
      if (error instanceof LoginRejected) await sendTlvs(tunnel, channel, encodeTlv(TlvType.Result, FAILURE));
      throw error;
    });
    return confirmSuccess(tunnel, channel, host, keys);
  },
};
