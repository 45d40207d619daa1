export { type ClientFiles, type NodeClients, SharedClients, type SharedVersion } from "./shared-clients.js";
export { type SecretUse, SecretUses } from "./store/secret-uses.js";
export {
  readSharedRow,
  resealSharedRowQuery,
  SHARED_CLIENTS_ASSOCIATED_DATA,
} from "./store/shared-clients.js";
