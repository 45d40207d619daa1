// What an admin needs to know to set a client's device up.
import type { Secret } from "../../engine/base/secret.js";
import type { Client } from "../../radius/clients/client.js";
import { formatDeviceConfig, formatPushConfig } from "../../radius/clients/devices/guide.js";
import { DEVICE_KEYS, type DeviceSettingKey } from "../../radius/clients/devices/settings.js";
import { parseListenAddress } from "../../radius/server/listen-address.js";
import type { Operator } from "../operator.js";
import { isLoopback, isLoopbackOnly, serverAddresses } from "./listeners.js";
import { describeExcess, findPushTimeout } from "./push-timeout.js";

const UNKNOWN_SERVER = { address: "THIS-SERVER", port: 1812 };
const MAX_OTHER_ADDRESSES = 3;

export interface DeviceGuide {
  readonly lines: readonly string[];
  /** The timeout that the device needs for logins by push, in a sentence and in the lines that set it. */
  readonly push: { readonly advice: string; readonly lines: readonly string[] };
  readonly notes: readonly string[];
}

/** Without `secret`, the lines have a placeholder. */
export async function deviceGuide(
  operator: Operator,
  client: Client,
  secret: Secret | undefined,
): Promise<DeviceGuide> {
  const { radius } = operator.config;
  const { profile } = client.device;
  const isUnreachable = isLoopbackOnly(radius.listen) && !client.networks.every(isLoopback);
  const hasFamily = (address: string): boolean =>
    client.networks.some(({ base }) => (base.kind() === "ipv6") === address.includes(":"));
  const servers = serverAddresses(radius.listen)
    .map(parseListenAddress)
    .filter(({ address }) => hasFamily(address));
  const [first = UNKNOWN_SERVER, ...others] = servers;
  const server = isUnreachable ? { ...first, address: UNKNOWN_SERVER.address } : first;
  const otherAddresses = others.slice(0, MAX_OTHER_ADDRESSES).map(({ address }) => address);
  const timeout = await findPushTimeout(operator, client);
  const excess = describeExcess(client, timeout);
  const cause = timeout.policy === undefined ? "" : `, because of push_wait in the policy ${timeout.policy}`;
  return {
    lines: formatDeviceConfig(profile, server, secret),
    push: {
      advice: `For logins by push, the device must wait ${timeout.seconds} seconds for a reply${cause}:`,
      lines: formatPushConfig(profile, server, secret, timeout.seconds),
    },
    notes: [
      ...(isUnreachable
        ? ["RADIUS listens on this host only, so the device cannot reach it yet. Change radius.listen."]
        : []),
      ...(otherAddresses.length > 0 && !isUnreachable
        ? [`This server also answers at ${otherAddresses.join(", ")}.`]
        : []),
      ...(excess ? [`Note that ${excess.problem}; ${excess.remedy}.`] : []),
      ...(timeout.isGuess
        ? ["The policies cannot be read now. One with push_wait would change that time."]
        : []),
      ...profile.notes,
      ...(profile.pushUnchecked
        ? [
            "Not all of the lines for push could be checked against the maker's manual, so compare them with it.",
          ]
        : []),
      ...(profile.basis === "documents"
        ? ["These lines have not been tried on the device itself; its release may word them differently."]
        : []),
    ],
  };
}

export interface EffectiveSetting {
  readonly key: DeviceSettingKey;
  readonly value: string;
  readonly isFromProfile: boolean;
}

/** What the client's block and its profile set, without the monitor's password. */
export function effectiveSettings({ device }: Client): EffectiveSetting[] {
  const { profile, overrides, settings } = device;
  return DEVICE_KEYS.flatMap((key) => {
    const own = key === "monitor_password" ? settings.monitor_password?.toString() : overrides[key];
    const value = own ?? profile.settings[key];
    return value === undefined ? [] : [{ key, value, isFromProfile: own === undefined }];
  });
}
