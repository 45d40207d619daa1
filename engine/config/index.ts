export { findDefinitionChanges } from "./changes.js";
export {
  dropNodeId,
  type Installation,
  locateDatabase,
  openInstallation,
  type StorageConfig,
  withDatabase,
} from "./installation.js";
export { decryptSecretSetting, secretSettingAssociatedData } from "./secret-settings.js";
export {
  challengeSecondsField,
  challengeSecondsSetting,
  countWindowField,
  defineSetting,
  maxFailuresField,
  otpLengthField,
  type Setting,
  SETTINGS,
  Settings,
  syncWindowField,
} from "./settings.js";
export {
  type AuthorityBody,
  type CertificateTemplate,
  type Definition,
  type DefinitionBodies,
  type DefinitionKind,
  type Definitions,
  deleteDefinition,
  type EventHandlerBody,
  raiseRevision,
  readDefinitions,
  readRevision,
  type RolloutBody,
  type RolloutWave,
  type StoredPolicy,
  writeDefinition,
} from "./store.js";
