// A client as plain data, so that a worker answers with exactly the client that the main thread has admitted.
import { Secret } from "../../engine/base/secret.js";
import { SharedSecret } from "../wire/shared-secret.js";
import type { Client, DeviceDescription } from "./client.js";
import { parseDeviceSettings } from "./file/device.js";

/** Networks and the previous secret are left out: they only choose the client. */
export interface ClientData extends Omit<
  Client,
  "networks" | "previous" | "secret" | "sharedSecret" | "device"
> {
  readonly secret: string;
  readonly device: Omit<DeviceDescription, "settings">;
  readonly monitorPassword: string;
}

export function toClientData(client: Client): ClientData {
  const { name, transport, certificateNames, disconnectPort, location, rotation } = client;
  const { profile, overrides, settings } = client.device;
  return {
    ...{ name, transport, certificateNames, disconnectPort, location, rotation },
    requireMessageAuthenticator: client.requireMessageAuthenticator,
    limitProxyState: client.limitProxyState,
    secret: client.secret.reveal(),
    device: { profile, overrides },
    monitorPassword: settings.monitor_password?.reveal() ?? "",
  };
}

export function fromClientData({ secret: text, device, monitorPassword, ...rest }: ClientData): Client {
  const own = { ...device.overrides, monitor_password: monitorPassword };
  const { data: settings, error } = parseDeviceSettings(device.profile, own);
  if (!settings) throw error;
  const secret = new Secret(text);
  return {
    ...rest,
    networks: [],
    secret,
    sharedSecret: new SharedSecret(secret),
    device: { ...device, settings },
  };
}
