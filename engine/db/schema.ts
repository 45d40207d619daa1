import type { Generated } from "#kysely";

// Both databases hold only text and integers: flags are 0 or 1, times are milliseconds since the epoch,
// and structured values are JSON text.

export interface InstallationRow {
  schema_version: number;
  /** Rises with every change of a definition. */
  revision: number;
  /** Proves that `keys/` belongs to this database, and begins with the id of the key in use. */
  key_check: string;
  /** The key that a rotation is still moving values away from, or empty. */
  former_key: string;
}

/** What a node's daemon last said about its keys. */
export interface NodeKeysRow {
  node: string;
  host: string;
  current_key: string;
  /** The newest key in its key file, or empty if it cannot use that. */
  newest_key: string;
  problem: string;
  running: number;
  seen: number;
}

/** The one encrypted copy of clients.conf and its includes that nodes take a change from. */
export interface SharedClientsRow {
  id: number;
  version: number;
  host: string;
  changed: number;
  sealed_content: string;
}

/** What a node last said about its clients.conf. */
export interface NodeClientsRow {
  node: string;
  host: string;
  /** The latest shared version that it took up, and the digest that its files had then. */
  version: number;
  base: string;
  /** The latest shared version that it has looked at. */
  checked: number;
  /** Of its files now. */
  digest: string;
  problem: string;
}

export interface DefinitionRow {
  id: Generated<number>;
  kind: string;
  name: string;
  body: string;
}

export interface TokenRow {
  id: Generated<number>;
  version: number;
  serial: string;
  type: string;
  description: string;
  sealed_key: string;
  pin_hash: string;
  otp_length: number;
  count_window: number;
  sync_window: number;
  max_failures: number;
  active: number;
  revoked: number;
  valid_from: number | null;
  valid_until: number | null;
  owner_resolver: string | null;
  owner_id: string | null;
  owner_realm: string | null;
  /** The owner's login name as last seen. Null until it was looked up, and empty if the owner was gone by then. */
  owner_name: string | null;
  /** The same, as `foldName` gives it. */
  owner_folded: string | null;
  /** The info key `credential_id_hash` once more, for an index. */
  credential_hash: string | null;
  /** After a change of settings no owner of this resolver was found, so this one may go by any name. */
  owner_missing: Generated<number>;
  counter: number;
  failures: number;
  locked_at: number | null;
  attempts: number;
  successes: number;
  last_used: number | null;
  info: string;
  spent_codes: Generated<string>;
  /** The names of its token groups, with commas between them. */
  token_groups: Generated<string>;
}

/** Evidence that this installation's clock is wrong. */
export interface ClockOffsetRow {
  /** A node's clock has jumped, or a user's code was that of another time. */
  kind: "jump" | "code";
  /** The node or the user. */
  subject: string;
  /** How far the other time is ahead of the clock. */
  seconds: number;
  seen: number;
  expires: number;
}

/** A token that serves one application on one machine. */
export interface AttachmentRow {
  id: Generated<number>;
  token_id: number;
  /** The token's owner when it was attached, as `resolver/id`, or empty. The attachment holds only while they own the token. */
  holder: string;
  /** A machine resolver. */
  resolver: string;
  machine_id: string;
  application: string;
  options: string;
  /** The application's own, and never shown. */
  state: string;
}

/** A certificate that one of our CAs answers for. */
export interface CertificateRow {
  ca: string;
  /** Lower-case hex in whole bytes, with no zero byte in front. */
  serial: string;
  /** Null once the token is gone or has another certificate, which revokes this one. */
  token_id: number | null;
  subject: string;
  expires: number;
  /** Updated from the token's state whenever the CRL is asked for. */
  status: "valid" | "held" | "revoked";
  since: number;
}

/** The latest CRL of a CA. */
export interface CrlRow {
  ca: string;
  number: number;
  made: number;
  expires: number;
  /** A digest of the entries that it lists. */
  digest: string;
  pem: string;
}

export interface ChallengeRow {
  transaction_id: string;
  serial: string;
  subject: string;
  data: string;
  /** What the token's type needs to check the answer. */
  token_data: string;
  wrong_answers: number;
  created: number;
  expires: number;
}

/** A login's request for approval, to all the phones that have a part in its transaction. */
export interface ApprovalRow {
  transaction_id: string;
  /** Names it to phones, which never learn the transaction. */
  nonce: string;
  /** Only `pending` and `approved` ever change. */
  state: "pending" | "approved" | "used" | "declined" | "cancelled" | "reported" | "wrong_choice" | "ended";
  /** The token that answered. */
  serial: string;
  /** The login that waits for it, if one does. */
  holder: string;
  /** Equal for the RADIUS logins of one user, client and calling station. If it is empty, no login may join. */
  caller_key: string;
  /** The newest packet that asked for it, and whether that came by PAP, CHAP or MS-CHAPv2. */
  packet_id: string;
  method: string;
  /** 1 if the caller was given the transaction's id, with a prompt. */
  is_prompted: number;
  login: string;
  realm: string;
  resolver: string;
  account: string;
  /** The login's `Origin`, as JSON. */
  origin: string;
  prompt: string;
  /** For number matching: the options with commas between them, and the right one. */
  options: string;
  choice: string;
  /** What the phone shows after it has approved, for the user to type. */
  display_code: string;
  display_message: string;
  created: number;
  /** Until when a phone may answer. Once it has declined, when that was. */
  deadline: number;
  expires: number;
}

/** When the recent events happened that one rate limit has counted for one subject. */
export interface TallyRow {
  subject: string;
  rule: string;
  times: string;
  expires: number;
}

export interface CachedLoginRow {
  id: Generated<number>;
  subject: string;
  circumstances: string;
  serial: string;
  password_hash: string;
  first_used: number;
  last_used: number;
  uses: number;
  expires: number;
}

export interface RadiusSessionRow {
  id: Generated<number>;
  /** Zero, or the row's own id once a later session has taken its `session_id`. */
  retired: number;
  client: string;
  /** Where the reports come from. */
  address: string;
  /** What the device calls itself, which tells apart those behind a proxy. */
  nas: string;
  session_id: string;
  /** As the device sent it. */
  user_name: string;
  /** In lower case, and without the realm. */
  login: string;
  realm: string;
  framed_address: string;
  station: string;
  started: number;
  updated: number;
  ended: number | null;
  end_cause: string;
  /** From the user to the device. */
  bytes_in: number;
  bytes_out: number;
  /** What a Disconnect-Request must repeat. */
  handle: string;
}

/** A notification, webhook or script that an event handler has yet to send or run. */
export interface EventJobRow {
  id: Generated<number>;
  definition: number;
  handler: string;
  /** The process that queued it. */
  maker: string;
  /** For its audit rows. */
  about: string;
  /** One of these two is empty. */
  content: string;
  sealed_content: string;
  attempts: number;
  /** Why the last attempt failed. */
  problem: string;
  due: number;
  expires: number;
}

export interface BypassCodeRow {
  account: string;
  realm: string;
  resolver: string;
  login: string;
  sealed_code: string;
  uses_left: number;
  failures: number;
  created: number;
  created_by: string;
  valid_until: number;
  /** When the row is deleted, which is some days after the code has stopped working. */
  expires: number;
}

export interface AdminRow {
  name: string;
  email: string;
  password_hash: string;
  created: number;
  /** The encrypted key of the admin's TOTP token, or empty. */
  otp_key: string;
  /** The last time step that was used. */
  otp_counter: number;
  otp_failures: number;
}

export interface ApiKeyRow {
  id: string;
  name: string;
  role: string;
  /** The key that signed it. */
  key_id: string;
  created: number;
  expires: number;
}

export interface LocalUserRow {
  id: string;
  resolver: string;
  login: string;
  folded_login: string;
  password_hash: string;
  attributes: string;
}

export interface RolloutMemberRow {
  /** The id of its definition. */
  rollout: number;
  resolver: string;
  owner_id: string;
  login: string;
  /** Empty if the user store has none that can be used. */
  address: string;
  /** Empty for someone who is exempt. */
  wave: string;
  /** Only a `member` is mailed. `NOT_MAILED` in engine/rollout/ explains the others. */
  standing: "member" | "admin" | "has_token" | "exempt" | "inactive" | "elsewhere" | "left";
  /** This person's own, later deadline. */
  extended: number | null;
  /** When the mail server first took a mail, and when one was last tried. */
  invited: number | null;
  mailed: number | null;
  /** How that last one went: see `MailFate` in engine/delivery/. */
  delivery: "" | "sending" | "sent" | "refused" | "deferred" | "failed" | "unsure";
  problem: string;
  attempts: number;
}

export interface AuditRow {
  id: Generated<number>;
  node: string;
  seq: number;
  time: number;
  action: string;
  success: number;
  outcome: string;
  reason: string;
  login: string;
  realm: string;
  resolver: string;
  /** As `personKey` gives it. Empty where no user was found, and in the rows of the first release. */
  account: string;
  administrator: string;
  serial: string;
  token_type: string;
  client: string;
  client_name: string;
  /** The user's own address. Empty where the device sent none, and in the rows of older releases. */
  calling_station: string;
  user_agent: string;
  info: string;
  detail: string;
  policies: string;
  hash: string;
  seal: string | null;
}

export interface LockoutRow {
  account: string;
  login: string;
  realm: string;
  /** `AccountFailures`, as JSON. */
  failures: string;
  /** For lists. A login goes by `failures`. */
  familiar_until: number;
  other_until: number;
  expires: number;
}

export interface BlockedSourceRow {
  source: string;
  reason: "many_names" | "reported" | "sign_ins";
  since: number;
  until: number;
  /** Later than `until`, so that the next block can be a longer one. */
  expires: number;
}

export interface AuditHeadRow {
  node: string;
  seq: number;
  hash: string;
  seal: string;
}

/** Stands for the pruned rows from `first_seq` to `seq`, of which the last had `id` and `hash`. */
export interface AuditGapRow {
  node: string;
  first_seq: number;
  seq: number;
  id: number;
  previous_hash: string;
  hash: string;
  seal: string;
}

/** A mail to a user that waits to be sent. */
export interface NoticeRow {
  id: Generated<number>;
  resolver: string;
  owner_id: string;
  realm: string;
  login: string;
  /** Empty for the address that the user store has when the mail is sent. */
  address: string;
  kind: string;
  content: string;
  created: number;
  due: number;
  attempts: number;
  problem: string;
}

export interface DatabaseSchema {
  installation: InstallationRow;
  node_keys: NodeKeysRow;
  /** No value may be stored under these keys any more. */
  dropped_key: { id: string };
  backed_up_key: { id: string };
  /** The restores and migrations that changed files and committed. */
  file_swap: { id: string };
  definition: DefinitionRow;
  token: TokenRow;
  last_counter: { key_digest: string; counter: number };
  /** `staged-tokens.ts` names the other columns. */
  staged_token: { batch: string; expires: number };
  token_realm: { token_id: number; realm: string };
  /** This account has had a token of this type in this realm. */
  former_owner: {
    resolver: string;
    owner_id: string;
    realm: string;
    token_type: string;
    folded_name: string;
  };
  notice: NoticeRow;
  attachment: AttachmentRow;
  certificate: CertificateRow;
  crl: CrlRow;
  challenge: ChallengeRow;
  approval: ApprovalRow;
  tally: TallyRow;
  lockout: LockoutRow;
  /** The account has logged in from this source. */
  familiar_source: { account: string; source: string; expires: number };
  /** A name has failed from this source. The slot is a keyed hash of both. */
  failing_name: { slot: number; source: string; expires: number };
  blocked_source: BlockedSourceRow;
  clock_offset: ClockOffsetRow;
  /** The subject's sessions that began before this revision have ended. */
  ended_session: { subject: string; revision: number; expires: number };
  cached_login: CachedLoginRow;
  bypass_code: BypassCodeRow;
  radius_session: RadiusSessionRow;
  shared_clients: SharedClientsRow;
  node_clients: NodeClientsRow;
  rollout_list: { rollout: number; wave: string; resolver: string; owner_id: string };
  rollout_member: RolloutMemberRow;
  event_job: EventJobRow;
  event_counter: { name: string; value: number };
  /** What has come from privacyIDEA; `admin/migrate/migrated-items.ts` explains the columns. */
  migrated: { kind: string; name: string; digest: string; result: string };
  admin: AdminRow;
  api_key: ApiKeyRow;
  local_user: LocalUserRow;
  custom_attribute: {
    id: Generated<number>;
    resolver: string;
    owner_id: string;
    realm: string;
    name: string;
    value: string;
    type: string;
  };
  /** Users of these resolvers have had custom attributes. Logins of other users do not look for any. */
  custom_attribute_resolver: { resolver: string };
  audit: AuditRow;
  /** The audit rows of this account up to `audit_id` are those of someone who had its id before. */
  account_start: { account: string; audit_id: number };
  /** `place` is an `AuditCursor`. The node `holder` has the lease for a while after `tried`. */
  audit_feed: { name: string; place: string; holder: string; tried: number; problem: string };
  /** What a configuration file held when the node last took it up, with keyed hashes in place of secrets. */
  node_file: { node: string; name: string; content: string };
  audit_gap: AuditGapRow;
  audit_head: AuditHeadRow;
}
