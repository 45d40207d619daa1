export { type Bytes, compressAndEncrypt, isEncrypted } from "./archive/envelope.js";
export {
  findNewestBackup,
  listBackups,
  listFileNames,
  OWN_ARCHIVE_NAME,
  type StoredBackup,
} from "./archive/list.js";
export {
  type ArchivedEntry,
  DUMP_PART,
  dumpPartName,
  FILES,
  FORMAT,
  type Manifest,
  MANIFEST,
  parseManifest,
} from "./archive/manifest.js";
export { type ArchiveMember, encodeTar, isSafeName, MAX_MEMBER_BYTES, readArchive } from "./archive/tar.js";
export { copyDatabase } from "./copy.js";
export type { KeyComparer } from "./counters.js";
export { type DumpPart, dumpParts, readDumpHeader } from "./dump.js";
export { isSwapCommitted, recordSwapWrite } from "./file-swaps.js";
export { continuesAuditLog } from "./history.js";
export type { ImportRecord } from "./import-records.js";
export { loadDump } from "./load.js";
export { replaceDatabaseContent } from "./replace.js";
export { repointDefinitions } from "./repoint.js";
export { countRows } from "./tables.js";
