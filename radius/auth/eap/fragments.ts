// Fragmentation of TLS messages, which EAP-TLS (RFC 5216 2.1.5), EAP-TTLS and PEAP do alike.
import type { Channel } from "./channel.js";
import { EapError } from "./packet.js";

const Flag = { Length: 0x80, More: 0x40, Start: 0x20, Version: 0x07 } as const;
const LENGTH_BYTES = 4;
/** The peer's largest message holds its certificate and the CAs above it. */
export const MAX_MESSAGE_BYTES = 16_384;

const ACKNOWLEDGEMENT = Buffer.of(0);

export class Reassembly {
  #chunks: Buffer[] = [];
  #length = 0;
  #announced: number | undefined;

  /** The whole message, or undefined while more is to come. */
  add(fragment: Buffer): Buffer | undefined {
    const [flags] = fragment;
    if (flags === undefined || flags & Flag.Start) throw new EapError("an EAP fragment has wrong flags");
    if (flags & Flag.Version) throw new EapError("the peer insists on a version of the method above 0");
    if (flags & Flag.Length) this.#readAnnouncedLength(fragment);
    const chunk = fragment.subarray(flags & Flag.Length ? 1 + LENGTH_BYTES : 1);
    this.#length += chunk.length;
    if (Math.max(this.#length, this.#announced ?? 0) > MAX_MESSAGE_BYTES) {
      throw new EapError(`the peer's TLS message is longer than ${MAX_MESSAGE_BYTES} bytes`);
    }
    this.#chunks.push(Buffer.from(chunk));
    if (flags & Flag.More) {
      if (chunk.length === 0) throw new EapError("an EAP fragment is empty");
      return undefined;
    }
    if (this.#length !== (this.#announced ?? this.#length)) {
      throw new EapError("the EAP fragments do not add up to their announced length");
    }
    const message = Buffer.concat(this.#chunks);
    [this.#chunks, this.#length, this.#announced] = [[], 0, undefined];
    return message;
  }

  /** Some peers repeat the length in every fragment. */
  #readAnnouncedLength(fragment: Buffer): void {
    if (fragment.length < 1 + LENGTH_BYTES) throw new EapError("an EAP fragment lacks its length");
    this.#announced ??= fragment.readUInt32BE(1);
  }
}

/** Each fragment begins with its flags byte, and has `maxBytes` at most. */
export function splitIntoFragments(message: Buffer, maxBytes: number): Buffer[] {
  if (message.length < maxBytes) return [Buffer.concat([Buffer.of(0), message])];
  const first = Buffer.alloc(maxBytes, Flag.Length | Flag.More);
  first.writeUInt32BE(message.length, 1);
  const fragments = [first];
  for (let at = message.copy(first, 1 + LENGTH_BYTES); at < message.length; at += maxBytes - 1) {
    const end = at + maxBytes - 1;
    fragments.push(
      Buffer.concat([Buffer.of(end < message.length ? Flag.More : 0), message.subarray(at, end)]),
    );
  }
  return fragments;
}

async function receiveMessage(channel: Channel, request: Buffer): Promise<Buffer> {
  const reassembly = new Reassembly();
  let message = reassembly.add(await channel.exchange(request));
  while (!message) message = reassembly.add(await channel.exchange(ACKNOWLEDGEMENT));
  return message;
}

/** Begins the method, and gives the peer's first message. */
export const startMessages = (channel: Channel): Promise<Buffer> =>
  receiveMessage(channel, Buffer.of(Flag.Start));

/** Sends a message in fragments of `maxBytes`, and gives the peer's next one. Either may be empty. */
export async function exchangeMessage(channel: Channel, message: Buffer, maxBytes: number): Promise<Buffer> {
  const fragments = splitIntoFragments(message, maxBytes);
  const last = fragments.pop() ?? ACKNOWLEDGEMENT;
  for (const fragment of fragments) {
    if (new Reassembly().add(await channel.exchange(fragment))?.length !== 0)
      throw new EapError("the peer did not acknowledge an EAP fragment");
  }
  return receiveMessage(channel, last);
}
