// EAP-TTLS version 0 (RFC 5281 section 11, and RFC 9427 for TLS 1.3). The peer chooses between PAP, MS-CHAPv2 and EAP.
import { timingSafeEqualBytes } from "../../../engine/base/secret.js";
import { MICROSOFT, MicrosoftType, Type } from "../../wire/numbers.js";
import { CHALLENGE_BYTES, MsChapV2Response, RESPONSE_BYTES } from "../chap/mschapv2.js";
import { type Avp, decodeAvps, encodeAvp, findSingleAvp, isOfKind } from "./avp.js";
import type { EapLink } from "./channel.js";
import { GTC } from "./gtc.js";
import type { EapMethod, MethodHost } from "./method.js";
import { logInByMsChapV2, MSCHAPV2 } from "./mschapv2.js";
import { askIdentity, offerOf, readIdentity, runAgreedMethod } from "./negotiation.js";
import { decodeResponse, EapError, type EapResponse, EapType, encodeRequest } from "./packet.js";
import { splitSessionKeys, type Tunnel } from "./tunnel.js";

const Kind = {
  UserName: { code: Type.UserName, vendor: 0 },
  UserPassword: { code: Type.UserPassword, vendor: 0 },
  ChapPassword: { code: Type.ChapPassword, vendor: 0 },
  ChapChallenge: { code: Type.ChapChallenge, vendor: 0 },
  ReplyMessage: { code: Type.ReplyMessage, vendor: 0 },
  State: { code: Type.State, vendor: 0 },
  EapMessage: { code: Type.EapMessage, vendor: 0 },
  MsChallenge: { code: MicrosoftType.ChapChallenge, vendor: MICROSOFT },
  MsV1Response: { code: MicrosoftType.ChapResponse, vendor: MICROSOFT },
  MsResponse: { code: MicrosoftType.Chap2Response, vendor: MICROSOFT },
  MsSuccess: { code: MicrosoftType.Chap2Success, vendor: MICROSOFT },
} as const;

function readAvps(plain: Buffer): Avp[] {
  const avps = decodeAvps(plain);
  const known = Object.values(Kind);
  const unknown = avps.find((avp) => avp.isMandatory && !known.some((kind) => isOfKind(avp, kind)));
  if (unknown)
    throw new EapError(`the peer insists on the unknown attribute ${unknown.code} inside EAP-TTLS`);
  return avps;
}

function refuseInnerMethod(avps: readonly Avp[]): never {
  const sent = findSingleAvp(avps, Kind.MsV1Response)
    ? "MS-CHAP version 1"
    : findSingleAvp(avps, Kind.ChapPassword) && "CHAP";
  throw new EapError(`the peer sent ${sent ?? "no password"} inside EAP-TTLS; set its inner method to PAP`);
}

function requireName(avps: readonly Avp[]): Buffer {
  const name = findSingleAvp(avps, Kind.UserName);
  if (!name) throw new EapError("the peer sent no name inside EAP-TTLS");
  return name;
}

/** A challenge is a Reply-Message. The name of the first message holds for all. */
async function runPap(tunnel: Tunnel, host: MethodHost, first: readonly Avp[]): Promise<void> {
  for (let avps = first; ;) {
    const password = findSingleAvp(avps, Kind.UserPassword) ?? refuseInnerMethod(avps);
    const outcome = await host.logIn({ kind: "password", name: requireName(first), password });
    if (outcome.kind === "accept") return;
    avps = readAvps(await tunnel.exchange(encodeAvp(Kind.ReplyMessage, outcome.prompt)));
  }
}

/** Both ends derive the challenge from the tunnel, so a response from another connection is worthless here. */
async function runMsChapV2(tunnel: Tunnel, host: MethodHost, avps: readonly Avp[]): Promise<void> {
  const [challenge, value] = [findSingleAvp(avps, Kind.MsChallenge), findSingleAvp(avps, Kind.MsResponse)];
  if (challenge?.length !== CHALLENGE_BYTES || value?.length !== RESPONSE_BYTES)
    throw new EapError("the MS-CHAPv2 response inside EAP-TTLS is malformed");
  const ident = value.subarray(0, 1);
  const expected = tunnel.exportKey("ttls challenge", CHALLENGE_BYTES + ident.length);
  if (!timingSafeEqualBytes(expected, Buffer.concat([challenge, ident])))
    throw new EapError("the MS-CHAPv2 challenge inside EAP-TTLS is not this tunnel's");

  const name = requireName(avps);
  const proof = await logInByMsChapV2(host, name, new MsChapV2Response(challenge, value, name));
  const success = Buffer.concat([ident, Buffer.from(proof.authenticatorResponse)]);
  if ((await tunnel.exchange(encodeAvp(Kind.MsSuccess, success))).length > 0)
    throw new EapError("the login was right, but the peer refused Watchword's MS-CHAPv2 response");
}

/** Some peers split a packet over several attributes, as RADIUS does. */
function readEapResponse(avps: readonly Avp[]): EapResponse {
  const pieces = avps.filter((avp) => isOfKind(avp, Kind.EapMessage));
  if (pieces.length === 0) throw new EapError("the peer broke off EAP inside EAP-TTLS");
  return decodeResponse(Buffer.concat(pieces.map(({ value }) => value)));
}

function innerLink(tunnel: Tunnel, lastId: number): EapLink {
  const nextId = (): number => (lastId + 1) % 256;
  return {
    nextId,
    async request(type, data) {
      lastId = nextId();
      const request = encodeAvp(Kind.EapMessage, encodeRequest(lastId, type, data));
      const response = readEapResponse(readAvps(await tunnel.exchange(request)));
      if (response.id !== lastId) throw new EapError("the peer's packet inside EAP-TTLS is out of order");
      return response;
    },
  };
}

/** A peer begins with its name, or else waits to be asked for it. */
async function runEap(tunnel: Tunnel, host: MethodHost, avps: readonly Avp[]): Promise<void> {
  const first = avps.length > 0 ? readEapResponse(avps) : undefined;
  const link = innerLink(tunnel, first?.id ?? 0);
  const name = first ? readIdentity(first) : await askIdentity(link);
  host.noteName(name);
  const methods = (await host.prefersHash(name)) ? [MSCHAPV2, GTC] : [GTC, MSCHAPV2];
  await runAgreedMethod(link, offerOf(methods, " inside EAP-TTLS"), host, name);
}

async function runInnerMethod(tunnel: Tunnel, host: MethodHost): Promise<void> {
  const avps = readAvps(await tunnel.listen());
  const name = findSingleAvp(avps, Kind.UserName);
  if (name) host.noteName(name);
  if (avps.length === 0 || avps.some((avp) => isOfKind(avp, Kind.EapMessage)))
    await runEap(tunnel, host, avps);
  else if (findSingleAvp(avps, Kind.MsResponse)) await runMsChapV2(tunnel, host, avps);
  else await runPap(tunnel, host, avps);
}

export const TTLS: EapMethod = {
  type: EapType.Ttls,
  title: "EAP-TTLS",
  async run(channel, host) {
    const tunnel = await host.openTunnel(channel);
    if (tunnel.isResumed && !tunnel.hasInput) {
      await host.resumeLogin();
      await tunnel.indicateSuccess();
    } else await runInnerMethod(tunnel, host);
    return splitSessionKeys(tunnel.keyMaterial(EapType.Ttls, "ttls keying material"));
  },
};
