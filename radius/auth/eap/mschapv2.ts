// EAP-MSCHAPv2 (draft-kamath-pppext-eap-mschapv2-02 and MS-CHAP), and the login that MS-CHAPv2 inside EAP-TTLS shares.
import { MAX_VALUE_BYTES } from "../../wire/packet.js";
import { CHALLENGE_BYTES, failureMessage, MsChapV2Response, type ServerProof } from "../chap/mschapv2.js";
import { type EapMethod, LoginRejected, type MethodHost } from "./method.js";
import { EapError, EapType } from "./packet.js";

const OpCode = { Challenge: 1, Response: 2, Success: 3, Failure: 4 } as const;
const HEADER_BYTES = 4;
/** The peer's challenge, 8 reserved bytes, the NT-Response and a byte of flags. */
const VALUE_BYTES = 49;
const NAME_OFFSET = HEADER_BYTES + 1 + VALUE_BYTES;
const SERVER_NAME = Buffer.from("watchword");

function encodePacket(opCode: number, id: number, ...parts: Buffer[]): Buffer {
  const packet = Buffer.concat([Buffer.of(opCode, id, 0, 0), ...parts]);
  packet.writeUInt16BE(packet.length, 2);
  return packet;
}

/** The peer's answer to the challenge that was sent under `id`. */
export function decodeChallengeResponse(data: Buffer, id: number, challenge: Buffer): MsChapV2Response {
  const isWellFormed =
    data.length >= NAME_OFFSET &&
    data.length <= NAME_OFFSET + MAX_VALUE_BYTES &&
    data[0] === OpCode.Response &&
    data[1] === id &&
    data.readUInt16BE(2) === data.length &&
    data[HEADER_BYTES] === VALUE_BYTES;
  if (!isWellFormed) throw new EapError("the EAP-MSCHAPv2 response is malformed");
  // RADIUS has the flags before the same 48 bytes.
  const value = Buffer.concat([Buffer.of(id, 0), data.subarray(HEADER_BYTES + 1, NAME_OFFSET - 1)]);
  return new MsChapV2Response(challenge, value, data.subarray(NAME_OFFSET));
}

export async function logInByMsChapV2(
  host: MethodHost,
  name: Buffer,
  response: MsChapV2Response,
): Promise<ServerProof> {
  const outcome = await host.logIn({ kind: "mschapv2", name, response });
  if (outcome.kind === "challenge") throw new EapError("the login needs a prompt, which MS-CHAPv2 lacks");
  const proof = outcome.relayed ?? response.prove();
  if (!proof) {
    throw new EapError(
      "the login was right, but the RADIUS server that checked it sent no MS-CHAP2-Success or no MPPE keys",
    );
  }
  return proof;
}

export const MSCHAPV2: EapMethod = {
  type: EapType.MsChapV2,
  title: "EAP-MSCHAPv2",
  async run(channel, host, name) {
    const [id, challenge] = [channel.nextId(), host.random(CHALLENGE_BYTES)];
    const send = (opCode: number, ...parts: Buffer[]) => channel.exchange(encodePacket(opCode, id, ...parts));
    const answer = await send(OpCode.Challenge, Buffer.of(CHALLENGE_BYTES), challenge, SERVER_NAME);
    const response = decodeChallengeResponse(answer, id, challenge);
    const proof = await logInByMsChapV2(host, name, response).catch(async (error: unknown) => {
      // Only this message makes a device forget the password that it has saved, and ask for a new one.
      if (error instanceof LoginRejected)
        await send(OpCode.Failure, Buffer.from(failureMessage(host.random)));
      throw error;
    });
    const [reply] = await send(OpCode.Success, Buffer.from(`${proof.authenticatorResponse} M=OK`));
    if (reply !== OpCode.Success)
      throw new EapError("the login was right, but the peer refused Watchword's EAP-MSCHAPv2 response");
    return proof.keys;
  },
};
