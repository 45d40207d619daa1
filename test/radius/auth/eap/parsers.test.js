import fc from "fast-check";
import t from "tap";
import { decodeAvps, encodeAvp } from "#radius/auth/eap/avp.js";
import { Cryptobinding } from "#radius/auth/eap/cryptobinding.js";
import { decodeChallengeResponse } from "#radius/auth/eap/mschapv2.js";
import { EapError } from "#radius/auth/eap/packet.js";
import { decodeTlvs } from "#radius/auth/eap/tlv.js";
import { challengeResponse, tlv } from "./inner-methods.js";

const bytes = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: "max" }).map((it) => Buffer.from(it));
const holds = (t, ...property) => t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 2759 }));

function isRefused(parse) {
  try {
    parse();
    return false;
  } catch (error) {
    if (error instanceof EapError) return true;
    throw error;
  }
}

t.test("attributes of EAP-TTLS survive a round trip, with and without a vendor", async (t) => {
  const attribute = fc.record({ code: fc.nat(), vendor: fc.constantFrom(0, 311), value: bytes(0, 300) });
  holds(t, fc.array(attribute), (sent) => {
    const read = decodeAvps(Buffer.concat(sent.map((it) => encodeAvp(it, it.value))));
    const isSame = ({ code, vendor, value }, at) =>
      code === sent[at].code && vendor === sent[at].vendor && value.equals(sent[at].value);
    return read.length === sent.length && read.every(isSame);
  });
});

t.test("TLVs are read in any order, and an unknown one is skipped unless it is mandatory", async (t) => {
  holds(
    t,
    bytes(0, 80),
    bytes(0, 80),
    fc.integer({ min: 13, max: 0x3fff }),
    fc.nat(2),
    (result, binding, type, at) => {
      const around = (other) =>
        Buffer.concat([tlv(12, binding), tlv(0x8003, result)].toSpliced(at, 0, other));
      const read = decodeTlvs(around(tlv(type, result)));
      return (
        read.size === 2 &&
        read.get(3).equals(result) &&
        read.get(12).equals(binding) &&
        [tlv(0x8000 | type, result), tlv(3, result)].every((other) =>
          isRefused(() => decodeTlvs(around(other))),
        )
      );
    },
  );
});

t.test("a TLV that is cut short is refused", async (t) => {
  holds(t, bytes(0, 80), fc.nat(), (value, cut) =>
    isRefused(() => decodeTlvs(tlv(12, value).subarray(0, 1 + (cut % (value.length + 3))))),
  );
});

t.test("an EAP-MSCHAPv2 response is read whole, and refused with another header or length", async (t) => {
  const challenge = Buffer.alloc(16);
  holds(t, fc.nat(255), bytes(48), bytes(0, 253), fc.nat(), (id, value, name, at) => {
    const packet = challengeResponse(id, value, name);
    const read = decodeChallengeResponse(packet, id, challenge);
    const changed = Buffer.from(packet);
    changed[at % 5] ^= 1;
    const wrong = [
      changed,
      packet.subarray(0, at % packet.length),
      challengeResponse(id, value, Buffer.alloc(254)),
    ];
    return (
      read.value.subarray(2).equals(value) &&
      read.challenges.userName.equals(name) &&
      wrong.every((it) => isRefused(() => decodeChallengeResponse(it, id, challenge)))
    );
  });
});

t.test(
  "the server's own cryptobinding does not pass for the peer's, however it is cut or marked",
  async (t) => {
    holds(t, bytes(64), bytes(32), fc.nat(56), (tunnelKey, nonce, length) => {
      const binding = new Cryptobinding(tunnelKey, undefined);
      const request = binding.request(nonce);
      const marked = Buffer.from(request).fill(1, 3, 4);
      return ![request, marked, marked.subarray(0, length)].some((it) => binding.isResponse(it));
    });
  },
);
