import type { FileLocation } from "../../engine/base/file-location.js";
import type { Network } from "../../engine/base/network.js";
import type { Secret } from "../../engine/base/secret.js";
import type { SharedSecret } from "../wire/shared-secret.js";
import type { DeviceProfile } from "./devices/profile.js";
import type { DeviceSettings, Mode, WrittenSettings } from "./devices/settings.js";

export const TRANSPORTS = ["udp", "tls"] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** How a client's device behaves. */
export interface DeviceDescription {
  readonly profile: DeviceProfile;
  /** The block's own values, without `monitor_password`. */
  readonly overrides: WrittenSettings;
  /** The profile's values under the block's own. */
  readonly settings: DeviceSettings;
}

/** A device that may send us requests: one `client` block of clients.conf. */
export interface Client {
  readonly name: string;
  readonly networks: readonly Network[];
  readonly transport: Transport;
  /** Over TLS, its certificate must bear one of these names. With none, any from the CA will do. */
  readonly certificateNames: readonly string[];
  /** Where it takes Disconnect-Requests. */
  readonly disconnectPort: number;
  readonly secret: Secret;
  /** `secret`, prepared for packets. */
  readonly sharedSecret: SharedSecret;
  /**
   * The same client with its `previous_secret` as the secret. A request that was made with that one carries it as
   * its client, so that the reply and all hidden attributes use it too.
   */
  readonly previous?: Client;
  /** Present on a client with a `previous_secret`, and on its `previous`. The id is the same on every node. */
  readonly rotation?: { readonly id: string; readonly secret: "current" | "previous" };
  readonly requireMessageAuthenticator: Mode;
  /** Whether a request with Proxy-State must have Message-Authenticator. */
  readonly limitProxyState: Mode;
  readonly device: DeviceDescription;
  readonly location: FileLocation;
}

export interface Clients {
  readonly all: readonly Client[];
  /** The client with the most specific network that holds this source address. Left out: UDP. */
  find(address: string, transport?: Transport): Client | undefined;
}
