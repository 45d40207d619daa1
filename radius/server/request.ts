import { decodeUtf8OrLegacy } from "../../engine/base/text-file.js";
import type { Client } from "../clients/client.js";
import type { Attribute, Packet } from "../wire/packet.js";
import type { RequestTrace } from "./trace.js";

/** A packet from a known client that has passed every check of the protocol. */
export interface RadiusRequest {
  readonly packet: Packet;
  readonly client: Client;
  readonly address: string;
  /** Without Message-Authenticator, nothing shows yet that the sender knows the secret. */
  readonly signed: boolean;
  /** Present while somebody follows requests. */
  readonly trace?: RequestTrace;
  /** A hash of the whole packet, and so the same for its copies. */
  readonly packetId?: string;
  /** To be called when the login starts to wait for a phone. */
  readonly onWait?: () => void;
}

/** A reply before it is signed and encoded. */
export interface RadiusAnswer {
  readonly code: number;
  readonly attributes: readonly Attribute[];
  /** Whether it waits for the reject delay. Left out, an Access-Reject does and no other reply. */
  readonly isDelayed?: boolean;
}

/** A reply that a worker has encoded and signed. */
export interface SignedAnswer extends Omit<RadiusAnswer, "attributes"> {
  readonly reply: Buffer;
}

/** A name or a password in the client's charset. */
export const decodeClientText = ({ client }: Pick<RadiusRequest, "client">, bytes: Buffer): string =>
  client.device.settings.fallback_charset?.decode(bytes) ?? decodeUtf8OrLegacy(bytes);
