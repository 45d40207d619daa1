export { HIDE_REFILL_ERRORS, MACHINE_RIGHTS } from "./actions.js";
export { getMachineApplication, MACHINE_APPLICATIONS } from "./applications.js";
export { MachineClients } from "./clients.js";
export { machineSettingAssociatedData } from "./machine.js";
export { refillFields } from "./offline-items.js";
export { getMachineResolverType, MACHINE_RESOLVER_TYPES } from "./resolvers.js";
export {
  ANY_MACHINE,
  deleteAttachmentQuery,
  findAttachments,
  insertAttachment,
  servesAnyMachine,
} from "./store.js";
