import { userStoreOutage } from "../../base/network-problem.js";
import type { ResolverType } from "../source.js";
import { scimSettings } from "./settings.js";

export const scimResolver: ResolverType<typeof scimSettings> = {
  name: "scimresolver",
  settings: scimSettings,
  secretSettings: ["Secret", "Token"],
  addressSettings: ["Resourceserver", "Authserver", "TLS_CA_FILE"],
  groupSource: () => "attribute",
  async open(settings, context) {
    const { ScimSource } = await import("./source.js");
    const { JsonClient } = await import("../../base/json-client.js");
    const tls = { caFile: settings.TLS_CA_FILE, caSetting: "TLS_CA_FILE", verifiesCertificate: true };
    const client = await JsonClient.open(
      { ...tls, seconds: settings.Timeout, outage: userStoreOutage },
      context,
    );
    return new ScimSource(settings, client, context);
  },
};
