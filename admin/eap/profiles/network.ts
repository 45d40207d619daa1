import type { X509Certificate } from "node:crypto";

/** By their names in watchword.toml, with their EAP type numbers. The first that the server offers is the default. */
export const PROFILE_METHODS = { ttls: 21, peap: 25, tls: 13 } as const;
export type ProfileMethod = keyof typeof PROFILE_METHODS;

/** What the access point sees of a user's name. */
export const OUTER_IDENTITY = "anonymous";

/** What a device must know to join a Wi-Fi network, and to talk to no other server than ours. */
export interface WifiNetwork {
  readonly ssid: string;
  readonly method: ProfileMethod;
  readonly serverName: string;
  readonly root: X509Certificate;
  /** Left out, the device asks. */
  readonly user?: string;
  /** For EAP-TLS: the user's key and certificate, under their password. */
  readonly pkcs12?: Buffer;
}
