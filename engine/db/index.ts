export {
  type Database,
  type DbReader,
  type GroupFinisher,
  type GroupMember,
  type GroupWriter,
  type PackedGroup,
  type SqlQuery,
  type SqlValue,
  type Statement,
  type Subscription,
  toStatement,
  type Transaction,
  type Write,
} from "./database.js";
export {
  type CommitResult,
  GroupCommit,
  joinWrites,
  type GroupResult,
  MAX_ROWS_PER_COMMIT,
  runGroupWrites,
  runWrites,
  WriteConflict,
} from "./group-commit.js";
export { type DialectReader, jsonObjectSql, jsonRowsSql, withDialect } from "./json-rows.js";
export {
  AUDIT_BLOCK_ROWS,
  migrateSchema,
  migrationSteps,
  readSchemaVersion,
  SCHEMA_VERSION,
  UNCONFIRMED_OWNER,
  YUBIKEY_PUBLIC_ID,
} from "./migrations.js";
export {
  checkDatabaseLocation,
  countPostgresHosts,
  type DatabaseLocation,
  databaseTlsPaths,
  loadPostgresClient,
  openDatabase,
} from "./open.js";
export { type Durability, readDurability } from "./postgres/durability.js";
export type {
  AdminRow,
  ApiKeyRow,
  ApprovalRow,
  AttachmentRow,
  AuditGapRow,
  AuditHeadRow,
  AuditRow,
  BypassCodeRow,
  BlockedSourceRow,
  CachedLoginRow,
  CertificateRow,
  ChallengeRow,
  ClockOffsetRow,
  CrlRow,
  DatabaseSchema,
  EventJobRow,
  InstallationRow,
  LocalUserRow,
  LockoutRow,
  NodeClientsRow,
  NodeKeysRow,
  NoticeRow,
  RadiusSessionRow,
  RolloutMemberRow,
  SharedClientsRow,
  TokenRow,
} from "./schema.js";
export { readServerTime } from "./server-time.js";
export {
  allowIdleTransaction,
  lookup,
  type Page,
  type Paging,
  queryBuilder,
  sqlIn,
  sqlMatches,
  statement,
} from "./sql.js";
export { sweepExpired } from "./sweep.js";
