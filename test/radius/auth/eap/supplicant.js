// The user's end of EAP-TLS, EAP-TTLS and PEAP, for what eapol_test cannot be made to do.
import { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { connect } from "node:tls";

export const [TLS, TTLS, PEAP] = [13, 21, 25];

export function response(id, type, data = []) {
  const packet = Buffer.concat([Buffer.of(2, id, 0, 0, type), Buffer.from(data)]);
  packet.writeUInt16BE(packet.length, 2);
  return packet;
}

export function avp(code, text, flags = 0x40) {
  const length = 8 + Buffer.from(text).length;
  const header = Buffer.of(0, 0, 0, code, flags, 0, length >> 8, length);
  return Buffer.concat([header, Buffer.from(text)], Math.ceil(length / 4) * 4);
}

export const pap = (user, password) => Buffer.concat([avp(1, user), avp(2, password)]);

/** `carry(eapPacket)` takes a response to the server, and gives `{ code, attributes }` or else a drop. */
export class Supplicant {
  #carry;
  #records = [];
  #plain = [];
  #wire = new Duplex({ read() {}, write: (chunk, _, done) => done(void this.#records.push(chunk)) });

  constructor(carry, type = TTLS) {
    this.#carry = carry;
    this.type = type;
  }

  get goesOn() {
    return this.reply.code === 11;
  }

  /** The EAP packet of the latest reply. */
  get eap() {
    return Buffer.concat(this.reply.attributes.filter(({ type }) => type === 79).map(({ value }) => value));
  }

  async respond(type, data) {
    this.reply = await this.#carry(response(this.reply ? this.eap[1] : 0, type, data));
    return this.reply;
  }

  /** Up to the end of the handshake, or of the conversation. Under TLS 1.3, our Finished waits for the first `say`. */
  async open(tlsOptions) {
    await this.respond(1, "anonymous");
    if (this.goesOn && this.eap[4] !== this.type) await this.respond(3, [this.type]);
    this.socket = connect({
      socket: this.#wire,
      rejectUnauthorized: false,
      maxVersion: "TLSv1.2",
      ...tlsOptions,
    });
    this.socket.on("data", (chunk) => this.#plain.push(chunk)).on("error", () => {});
    this.socket.on("secureConnect", () => (this.isOpen = true));
    const flights = tlsOptions?.maxVersion === "TLSv1.3" ? 1 : 2;
    for (let sent = 0; sent < flights && this.goesOn; sent++) await this.#exchange();
    return this;
  }

  /** Gives what the server says inside the tunnel. */
  async say(plain) {
    if (plain) this.socket.write(plain);
    await this.#exchange();
    return Buffer.concat(this.#plain.splice(0));
  }

  async #exchange() {
    await this.#settle();
    await this.respond(this.type, Buffer.concat([Buffer.of(0), ...this.#records.splice(0)]));
    while (this.goesOn) {
      const flags = this.eap[5];
      this.#wire.push(this.eap.subarray(flags & 0x80 ? 10 : 6));
      if (!(flags & 0x40)) break;
      await this.respond(this.type, [0]);
    }
    await this.#settle();
  }

  async #settle() {
    for (let turn = 0; turn < 4; turn++) await nextTurn();
  }
}

/** The attributes, as `[type, value]`, that carry `eap` after `lastReply`. */
export function carrying(eap, lastReply) {
  const pieces = [];
  for (let at = 0; at === 0 || at < eap.length; at += 253) pieces.push([79, eap.subarray(at, at + 253)]);
  const state = lastReply?.attributes.find(({ type }) => type === 24);
  return state ? [...pieces, [24, state.value]] : pieces;
}

function vector(lengthBytes, ...parts) {
  const [length, value] = [Buffer.alloc(lengthBytes), Buffer.concat(parts)];
  length.writeUIntBE(value.length, 0, lengthBytes);
  return Buffer.concat([length, value]);
}

/** The framing of a ClientHello with this session id, and perhaps a ticket. `filler` stands for its other fields. */
export function clientHello(id, ticket, filler) {
  const psk = ticket ? [Buffer.of(0, 41), vector(2, vector(2, vector(2, ticket), Buffer.alloc(4)))] : [];
  const extensions = vector(2, Buffer.of(0, 21), vector(2, filler), ...psk);
  const body = vector(3, Buffer.alloc(34), vector(1, id), vector(2, filler), vector(1), extensions);
  return Buffer.concat([Buffer.of(22, 3, 1), vector(2, Buffer.of(1), body)]);
}
