import type { Log } from "../../engine/base/environment.js";
import type { Client } from "../clients/client.js";
import { Code, Type } from "../wire/numbers.js";
import { decodePacket, encodedLength, hasAttribute, proxyStateAttributes } from "../wire/packet.js";
import { checkMessageAuthenticator, hasResponseAuthenticator, ZEROS } from "../wire/signing.js";
import type { Drop } from "./drops.js";
import { ACCESS } from "./listener-kinds.js";
import type { RadiusRequest } from "./request.js";
import { chooseSecret } from "./secret-choice.js";
import type { RequestObserver } from "./secret-uses.js";
import type { RequestTrace } from "./trace.js";

/** Leaves room in the reply for any challenge or reject. */
const MAX_PROXY_STATE_BYTES = 2048;

/** What a client's `auto` settings have become. A setting that is not `auto`, or still open, is absent. */
export interface LearnedModes {
  readonly client: string;
  readonly requireMessageAuthenticator?: "yes" | "no";
  readonly limitProxyState?: "yes" | "no";
}

type Setting = "requireMessageAuthenticator" | "limitProxyState";
const SETTINGS: readonly Setting[] = ["requireMessageAuthenticator", "limitProxyState"];

/** Keyed by address, so that reloading clients.conf forgets nothing. A client under `auto` has only one. */
const learnedModeKey = (client: Client, setting: Setting): string => `${setting} ${client.networks.join()}`;

/** Decides which packets of a known client deserve an answer. */
export class Admission {
  /** Sees each request that is admitted. */
  observer: RequestObserver | undefined;
  readonly #log: Log;
  readonly #learnedModes = new Map<string, "yes" | "no">();

  constructor(log: Log) {
    this.#log = log;
  }

  admit(
    datagram: Buffer,
    sender: Client,
    address: string,
    trace?: RequestTrace,
    listenerKind = ACCESS,
  ): RadiusRequest | Drop {
    const packet = decodePacket(datagram);
    if ("problem" in packet) return { cause: "malformed", detail: packet.problem };
    if (!listenerKind.codes.includes(packet.code)) {
      return { cause: "unsupported_code", detail: `its code is ${packet.code}` };
    }
    const client = chooseSecret(packet, sender);
    const isAccounting = packet.code === Code.AccountingRequest;
    if (isAccounting && !hasResponseAuthenticator(packet, client.sharedSecret, ZEROS)) {
      return { cause: "wrong_authenticator" };
    }
    const signature = checkMessageAuthenticator(
      packet,
      client.sharedSecret,
      isAccounting ? ZEROS : packet.authenticator,
    );
    if (signature === "wrong") return { cause: "wrong_message_authenticator" };
    if (encodedLength(proxyStateAttributes(packet)) > MAX_PROXY_STATE_BYTES) {
      return { cause: "malformed", detail: `it has more than ${MAX_PROXY_STATE_BYTES} bytes of Proxy-State` };
    }
    const request = { packet, client, address, signed: isAccounting || signature === "valid", trace };
    const refusal = request.signed ? undefined : this.#refuseUnsigned(request);
    if (refusal) return refusal;
    if (request.signed) this.#learnFromSigned(request);
    this.observer?.(request, listenerKind);
    return request;
  }

  learnedModes(clients: readonly Client[]): LearnedModes[] {
    return clients.flatMap((client) => {
      const modes = SETTINGS.flatMap((setting) => {
        const mode = client[setting] === "auto" && this.#learnedModes.get(learnedModeKey(client, setting));
        return mode ? [[setting, mode] as const] : [];
      });
      return modes.length > 0 ? [{ client: client.name, ...Object.fromEntries(modes) }] : [];
    });
  }

  #learnFromSigned({ packet, client }: RadiusRequest): void {
    if (packet.code !== Code.AccessRequest || client.transport === "tls") return;
    // EAP is always signed, so it says nothing about how the device sends passwords.
    if (!hasAttribute(packet, Type.EapMessage))
      this.#effectiveMode(client, "requireMessageAuthenticator", "yes");
    this.#effectiveMode(client, "limitProxyState", "yes");
  }

  #refuseUnsigned({ packet, client }: RadiusRequest): Drop | undefined {
    const cause = "missing_message_authenticator";
    if (packet.code === Code.StatusServer) return { cause, detail: "Status-Server always needs it" };
    if (hasAttribute(packet, Type.EapMessage)) return { cause, detail: "EAP always needs it" };
    if (client.transport === "tls") return undefined;
    if (this.#effectiveMode(client, "requireMessageAuthenticator", "no") === "yes") {
      const setting = client.requireMessageAuthenticator === "auto" ? "auto, and has learned yes" : "yes";
      return { cause, detail: `the client's require_message_authenticator is ${setting}` };
    }
    const proxied = hasAttribute(packet, Type.ProxyState);
    const limited = this.#effectiveMode(client, "limitProxyState", proxied ? "no" : "yes") === "yes";
    return proxied && limited ? { cause: "unsigned_proxy_state" } : undefined;
  }

  /** The mode in force. An `auto` that is not decided yet learns `mode`. */
  #effectiveMode(client: Client, setting: Setting, mode: "yes" | "no"): "yes" | "no" {
    const configured = client[setting];
    if (configured !== "auto") return configured;
    const key = learnedModeKey(client, setting);
    const earlier = this.#learnedModes.get(key);
    if (earlier) return earlier;
    this.#learnedModes.set(key, mode);
    this.#log.info({ client: client.name, [setting]: mode }, "RADIUS client's 'auto' setting is decided");
    return mode;
  }
}
