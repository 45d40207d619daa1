// A method is one function that talks to the peer from top to bottom. It returns only if every step has succeeded.
import type { Clock, Random } from "../../../engine/base/environment.js";
import type { PresentedCertificate } from "../../../engine/login/index.js";
import type { SessionKeys } from "../../wire/mppe.js";
import type { MsChapV2Response, ServerProof } from "../chap/mschapv2.js";
import type { Channel } from "./channel.js";
import type { Tunnel, TunnelOptions } from "./tunnel.js";

/** What the peer shows to log in. */
export type Credentials =
  | { readonly kind: "password"; readonly name: Buffer; readonly password: Buffer }
  | { readonly kind: "mschapv2"; readonly name: Buffer; readonly response: MsChapV2Response }
  | { readonly kind: "certificate"; readonly name: Buffer; readonly certificate: PresentedCertificate }
  | { readonly kind: "resumption"; readonly name: Buffer };

/** `relayed` is there if another RADIUS server has checked an MS-CHAPv2 response. */
export type LoginOutcome =
  | { readonly kind: "challenge"; readonly prompt: Buffer }
  | { readonly kind: "accept"; readonly relayed: ServerProof | undefined };

/** The engine has rejected the login, and has audited it. A method may tell the peer, and must then throw it on. */
export class LoginRejected extends Error {}

/** What a method needs besides its peer. */
export interface MethodHost {
  readonly random: Random;
  readonly now: Clock;
  /** Runs the TLS handshake. The tunnel is closed with the conversation. */
  openTunnel(channel: Channel, options?: Partial<TunnelOptions>): Promise<Tunnel>;
  /** Names the user for the log, before there are credentials. */
  noteName(name: Buffer): void;
  /** Whether to offer this user MS-CHAPv2 before a method that carries the password. */
  prefersHash(name: Buffer): Promise<boolean>;
  /** Translates a prompt that comes before the user is looked up. */
  say(english: string): Promise<string>;
  /** Asks the engine. Throws `LoginRejected` if it rejects. After a challenge, the next call answers it. */
  logIn(credentials: Credentials): Promise<LoginOutcome>;
  /** The same in a resumed tunnel, as the user who logged in when it was new. It brings no challenge. */
  resumeLogin(): Promise<void>;
}

export interface EapMethod {
  readonly type: number;
  /** As an admin would choose it on a device. */
  readonly title: string;
  /**
   * Gives the session keys, if the method makes any. `identity` is what the peer has answered to EAP-Identity.
   * Throws an `EapError` if the peer breaks the protocol.
   */
  run(channel: Channel, host: MethodHost, identity: Buffer): Promise<SessionKeys | undefined>;
}
