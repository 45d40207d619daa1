import type { AuditRecord } from "../../engine/audit/index.js";
import type { RejectReason } from "../../engine/login/index.js";

/** What an admin can do about a failed login, where the audit row's detail leaves that open. */
export function adviseOnFailedLogin({
  reason,
  login,
  realm,
  serial,
  client,
  calling_station,
}: AuditRecord): string | undefined {
  const user = realm === "" ? login : `${login} --realm ${realm}`;
  const token = serial === "" ? "SERIAL" : serial;
  const explain = `'watchword policy explain ${user} --client ${client}' shows the policies that apply`;
  // A device may pass on any text, and this one is to be pasted into a shell.
  const station = /^[\w.:-]+$/.test(calling_station) ? calling_station : "ADDRESS";
  const inUserStore = "fix that in the user store";
  const advice: Partial<
    Record<RejectReason | `${"directory" | "upstream" | "delivery" | "locked_keys" | "hsm"}_outage`, string>
  > = {
    unknown_user: "'watchword realm list' and 'watchword user list' show who can log in",
    account_disabled: inUserStore,
    account_expired: inUserStore,
    account_locked: inUserStore,
    no_token: `'watchword token add ${user}' gives the user one`,
    rollout_overdue: `'watchword rollout resend ${user}' mails a new link, and 'watchword rollout extend' gives more time`,
    token_unbound: "'watchword token rebind' lists such tokens, and offers to rebind them",
    token_disabled: `'watchword token enable ${token}' enables it`,
    token_revoked: `'watchword token add ${user}' gives the user a new one`,
    token_locked: `'watchword token reset ${token}' unlocks it`,
    token_not_valid_now: `'watchword token set ${token} --valid-until TIME' changes its validity`,
    wrong_pin: `type the PIN and the code as one word; 'watchword token pin ${token}' sets a new PIN`,
    wrong_code: `check the token's clock, or run 'watchword token resync ${token}'`,
    wrong_answer: `check the token's clock, or run 'watchword token resync ${token}'`,
    code_reused: "each code works once; use the next one",
    clock_skew: "set this host's clock; 'watchword doctor' says how far it is off",
    token_lost: `if its owner has found it, 'watchword token enable ${token}' ends the temporary password`,
    bypass_ended: `'watchword bypass add ${user}' issues a new code`,
    wrong_password: explain,
    password_expired: "the user must change the password in the user store",
    password_must_change: "the user must change the password in the user store",
    outside_logon_hours: "see the account's logon hours in Active Directory",
    workstation_not_allowed:
      "add the domain controllers to the account's 'Log On To' list in Active Directory",
    no_address: "add the number or address in the user store, or enroll the token with one",
    forwarding_loop: "point passthru, or the RADIUS or remote token, at a server that does not ask this one",
    unknown_challenge: "a challenge expires; try again, and answer sooner",
    upstream_rejected: "see the log of the upstream server",
    token_idle: explain,
    too_many_failures: `'watchword lockout lift ${user}' ends the wait; ${explain}`,
    locked_out: `'watchword lockout lift ${user}' ends the wait`,
    source_blocked: `'watchword lockout unblock ${station}' ends the block`,
    too_many_successes: explain,
    api_key_required: explain,
    not_authorized: explain,
    policy_condition: explain,
    policy_conflict: explain,
    wrong_realm: "'watchword client show NAME' shows the client's realm",
    outside_group: "'watchword client show NAME' shows the groups that the client requires",
    cannot_challenge: "type the PIN and the code as one word",
    code_sent: "log in again, with a comma and that code after the password",
    directory_outage: "'watchword resolver test NAME' tries the user store again",
    locked_keys_outage: "'watchword keys unlock' unlocks them",
    hsm_outage: "'watchword keys status' asks the HSM again",
    delivery_outage: "'watchword smtp test' and 'watchword sms test' try the sender again",
    too_many_challenges: "they expire by themselves; if the user did not ask for them, change the PIN",
    too_many_messages: explain,
    approval_declined: "if the user did not start this login, someone else knows the password or PIN",
    approval_timeout:
      "the user must approve on the phone; if no notification came, opening the app shows the request",
    pin_refused: explain,
    approval_paused: `ask the user whether those logins were theirs; 'watchword token reset ${token}' lifts the pause`,
    upstream_outage: "'watchword radius test USER --server HOST' asks that server directly",
  };
  return new Map(Object.entries(advice)).get(reason);
}
