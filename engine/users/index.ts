export { OWN_ACCOUNT_RIGHTS, RESOLVER_RIGHTS, USER_RIGHTS } from "./actions.js";
export { ATTRIBUTE_RIGHTS, coversKey, GUARDED_ATTRIBUTES } from "./attribute-rights.js";
export {
  attributeKeyField,
  attributeValueField,
  CustomAttributes,
  isServerAttribute,
} from "./custom-attributes.js";
export { detectHashFormat } from "./hashes/formats.js";
export { ADVANCED_HTTP_SETTINGS, SIMPLE_HTTP_SETTINGS } from "./http/settings.js";
export { RESOLVER_KINDS, type ResolverKind, shortType } from "./kinds.js";
export { attributeField, ldapFilterField } from "./ldap/setting-fields.js";
export { ldapSettings, MAX_LISTED } from "./ldap/settings.js";
export { LDAP_PRESETS, ldapResolver } from "./ldap/type.js";
export { localResolver, localUserAssociatedData, normalizeLogin } from "./local.js";
export { mappingField } from "./mapping-field.js";
export { accountConditionData, matchContextForUser, toMatchName, withGroups } from "./match-context.js";
export { accountToUser, isPossibleLogin, type Match, Realms, type UserName } from "./realms.js";
export {
  decryptResolverSettings,
  openUserSource,
  Resolver,
  type ResolverDefinition,
  resolverSettingAssociatedData,
} from "./resolver.js";
export type {
  Account,
  AccountEditor,
  PasswordAnswer,
  PasswordRestriction,
  ResolverType,
  DirectoryLockout,
  UserAttributes,
  UserSource,
  UserSourceContext,
} from "./source.js";
export {
  type AttributeOwner,
  deleteCustomAttributeQuery,
  ensureServerAttribute,
  findCustomAttributes,
  moveCustomAttributes,
  readResolversWithAttributes,
  renameAttributeOwnerQuery,
  saveCustomAttribute,
  saveServerAttributeWrite,
} from "./store/custom-attributes.js";
export { deleteLocalUser, replaceLocalUser } from "./store/local-users.js";
export { getResolverType, RESOLVER_TYPES } from "./types.js";
export { UserCache } from "./user-cache.js";
export { personKey, type User, userFacts } from "./user.js";
