import type { Environment } from "../../base/environment.js";
import { mapsGroups } from "../mapping-field.js";
import type { GroupSource, ResolverType, StoredSettings, UserSource } from "../source.js";
import type { Dialect } from "./dialect.js";
import { groupsRequestField } from "./request-fields.js";
import { listGroupNameRisks, listHttpRisks, listNotFoundRisks, listPasswordRisks } from "./risks.js";
import {
  type CommonSettings,
  entraSettings,
  fixedTags,
  httpSettings,
  keycloakSettings,
  REQUEST_NAMES,
} from "./settings.js";

const ADDRESS_SETTINGS = ["base_url", "verify_tls", "tls_ca_path", ...REQUEST_NAMES];

const lookupUnlessOff = ({ config_get_user_groups = "{}" }: StoredSettings): GroupSource =>
  groupsRequestField.safeParse(config_get_user_groups).data?.active ? "lookup" : "none";

async function openSource(
  settings: CommonSettings,
  dialect: Dialect,
  environment: Environment,
): Promise<UserSource> {
  const [{ HttpService }, { HttpSource }] = await Promise.all([
    import("./service.js"),
    import("./source.js"),
  ]);
  return new HttpSource(await HttpService.open(settings, dialect, environment), dialect, settings);
}

export const entraResolver: ResolverType<typeof entraSettings> = {
  name: "entraidresolver",
  settings: entraSettings,
  secretSettings: ["client_secret", "private_key_password", "headers"],
  addressSettings: [...ADDRESS_SETTINGS.filter((key) => key in entraSettings.shape), "authority", "tenant"],
  groupSource: lookupUnlessOff,
  locksAccounts: true,
  listRisks: (settings) => [...listHttpRisks(settings), ...listGroupNameRisks(settings)],
  async open(settings, context) {
    const { entraDialect } = await import("./entra.js");
    return openSource(settings, entraDialect(settings, context), context);
  },
};

export const keycloakResolver: ResolverType<typeof keycloakSettings> = {
  name: "keycloakresolver",
  settings: keycloakSettings,
  secretSettings: ["client_secret", "password", "headers"],
  addressSettings: [...ADDRESS_SETTINGS, "realm"],
  groupSource: lookupUnlessOff,
  locksAccounts: true,
  listRisks: listHttpRisks,
  async open(settings, context) {
    const { keycloakDialect } = await import("./keycloak.js");
    return openSource(settings, keycloakDialect(settings), context);
  },
};

export const httpResolver: ResolverType<typeof httpSettings> = {
  name: "httpresolver",
  settings: httpSettings,
  secretSettings: ["headers", "password", "client_secret"],
  addressSettings: [...ADDRESS_SETTINGS, "endpoint", "requestMapping"],
  groupSource(settings) {
    if (settings.config_get_user_groups && lookupUnlessOff(settings) === "lookup") return "lookup";
    return mapsGroups(settings.attribute_mapping ?? settings.responseMapping) ? "attribute" : "none";
  },
  locksAccounts: true,
  listRisks: (settings) => [
    ...listHttpRisks(settings),
    ...listPasswordRisks(settings),
    ...listNotFoundRisks(settings),
  ],
  async open(settings, context) {
    const { base_url, endpoint = "" } = settings;
    if (base_url !== undefined) {
      const { genericDialect } = await import("./generic.js");
      return openSource(settings, genericDialect(settings, base_url), context);
    }
    const { HttpService } = await import("./service.js");
    const { SimpleHttpSource } = await import("./simple-source.js");
    const service = await HttpService.open(settings, { base: endpoint, tags: fixedTags(settings) }, context);
    return new SimpleHttpSource(service, { ...settings, endpoint, headers: undefined });
  },
};
