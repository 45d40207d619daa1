export { readAuditPrivateKey, readAuditPublicKey } from "./audit-keys.js";
export { decryptText, encryptText } from "./encrypted-text.js";
export { HASH_SCHEMES, Hasher, type HashScheme, pickStrongerScheme } from "./hashing.js";
export { computeDigest, HmacKey } from "./hmac.js";
export {
  decryptOldHash,
  encryptOldHash,
  isCheckableHash,
  isInheritedHash,
  type OldHash,
} from "./inherited-hash.js";
export { keyModuleName, newestKey, parseKeyIds, readKeyFile } from "./key-file.js";
export {
  computeKeyCheckValue,
  createKeys,
  type InstallationKeys,
  keyFilePaths,
  openKeys,
} from "./key-folder.js";
export { KeyringSync, type NodeKeyReport } from "./keyring-sync.js";
export { type Keyring, type KeyState, type OpenKeys, PROCESS_KEY_ID } from "./keyring.js";
export {
  describeSlowDevice,
  HSM_KEY_TYPES,
  type HsmKey,
  hsmPinName,
  mechanismOf,
} from "./pkcs11/device-key.js";
export { readSecretFile } from "./secret-file.js";
export { ciphertextKeyId, type SecurityModule } from "./security-module.js";
export { readDroppedKeys, refusingDroppedKeys, saveDroppedKeys } from "./store/dropped-keys.js";
export { readBackedUpKeys, saveBackedUpKeys } from "./store/key-backups.js";
export { initKeyCheckQuery, lockKeysInUse, readKeysInUse } from "./store/keys-in-use.js";
export { PASSPHRASE_SECRET_NAME, type UnlockSecrets } from "./unlocker.js";
