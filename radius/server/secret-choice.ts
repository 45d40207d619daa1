// While a client has a `previous_secret`, each request has to show which of the two secrets its device has.
import { revealsPassword } from "../auth/pap.js";
import type { Client } from "../clients/client.js";
import { Code, Type } from "../wire/numbers.js";
import { attributeValues, hasAttribute, type Packet } from "../wire/packet.js";
import { checkMessageAuthenticator, hasResponseAuthenticator, ZEROS } from "../wire/signing.js";
import type { RadiusRequest } from "./request.js";

/** Printable ASCII and padding: nearly all of a password, and three in eight of random bytes. */
function countOrdinaryBytes(packet: Packet, hidden: Buffer, { sharedSecret }: Client): number {
  const revealed = sharedSecret.revealPassword(hidden, packet.authenticator) ?? Buffer.of();
  return hidden.length - revealed.filter((byte) => byte !== 0 && (byte < 0x20 || byte > 0x7e)).length;
}

/** Goes by the look of the password alone. Checking both readings would give a guesser two tries for one. */
function isHiddenWithPrevious(packet: Packet, hidden: Buffer, current: Client, previous: Client): boolean {
  const fits = (client: Client) => revealsPassword({ packet, client, signed: false }, hidden);
  if (!fits(previous)) return false;
  if (!fits(current)) return true;
  return countOrdinaryBytes(packet, hidden, previous) > countOrdinaryBytes(packet, hidden, current);
}

function usesPrevious(packet: Packet, current: Client, previous: Client): boolean {
  if (packet.code === Code.AccountingRequest)
    return hasResponseAuthenticator(packet, previous.sharedSecret, ZEROS);
  if (hasAttribute(packet, Type.MessageAuthenticator))
    return checkMessageAuthenticator(packet, previous.sharedSecret) === "valid";
  const [hidden] = attributeValues(packet, Type.UserPassword);
  // Nothing in an unsigned CHAP request depends on the secret. The old one keeps its device working.
  return !hidden?.length || isHiddenWithPrevious(packet, hidden, current, previous);
}

/** False for an unsigned request whose password fits neither secret, and which so is a use of neither. */
export function isUnderstood(request: RadiusRequest): boolean {
  const [hidden] = attributeValues(request.packet, Type.UserPassword);
  return request.signed || !hidden?.length || revealsPassword(request, hidden);
}

/** `client` or `client.previous`. The packet is still to be checked against the secret of the one that is chosen. */
export function chooseSecret(packet: Packet, client: Client): Client {
  const { previous } = client;
  return previous && usesPrevious(packet, client, previous) ? previous : client;
}
