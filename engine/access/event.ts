// What logins and operations tell the event handlers. The handlers themselves are in engine/events/.
import type { AuditFacts } from "../audit/index.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import type { Definitions } from "../config/index.js";
import type { User } from "../users/index.js";
import type { Actor } from "./actor.js";
import type { Configuration } from "./configuration.js";

/** Definitions store these names, so they never change. Where privacyIDEA has the event, it has the same name there. */
export const EVENT_NAMES = [
  ...["validate_check", "validate_triggerchallenge", "push_reported"],
  ...["auth", "register", "recover", "recover_reset"],
  ...["token_init", "token_list", "token_delete", "token_lost", "token_getserial", "token_getchallenges"],
  ...["token_assign", "token_unassign", "token_realm", "token_copypin", "token_copyuser", "token_rebind"],
  ...["token_enable", "token_disable", "token_revoke", "token_reset", "token_resync"],
  ...["token_set", "token_setpin", "token_info", "token_load", "token_export", "gpgkey_add"],
  ...["enrollment_link", "enrollment_link_revoke", "enrollment_link_mail"],
  ...["bypass_add", "bypass_revoke"],
  ...["rollout_save", "rollout_sync", "rollout_mail", "rollout_extend", "rollout_delete"],
  ...["user_list", "user_add", "user_update", "user_delete", "usercache_clear"],
  ...["user_attribute_set", "user_attribute_delete"],
  ...["token_group", "tokengroup_add", "tokengroup_delete", "serviceid_add", "serviceid_delete"],
  ...["resolver_save", "resolver_test", "resolver_delete", "realm_save", "realm_default", "realm_delete"],
  ...["policy_save", "policy_import", "policy_delete", "event_save", "event_delete", "event_counter_reset"],
  ...[
    "admin_add",
    "admin_passwd",
    "admin_email",
    "admin_role",
    "admin_token",
    "admin_delete",
    "apikey_add",
    "apikey_revoke",
  ],
  ...["radiusserver_save", "radiusserver_test", "radiusserver_delete", "radius_disconnect"],
  ...["smtpserver_save", "smtpserver_test", "smtpserver_delete"],
  ...["smsgateway_save", "smsgateway_test", "smsgateway_delete"],
  ...["privacyideaserver_save", "privacyideaserver_test", "privacyideaserver_delete"],
  ...["subscription_get", "subscription_save", "subscription_delete"],
  ...["system_set", "system_delete", "keys_change", "keys_unlock", "audit_download"],
  ...["machineresolver_save", "machineresolver_test", "machineresolver_delete"],
  ...["machine_attach", "machine_detach", "machine_option", "machine_authitem", "validate_offlinerefill"],
  ...["caconnector_save", "caconnector_delete", "caconnector_crl", "token_getotp", "system_documentation"],
  ...["lockout_lift", "lockout_unblock"],
  ...["config_apply", "local_change", "local_failure"],
] as const;

export type EventName = (typeof EVENT_NAMES)[number];

/** Secrets that an enrollment shows only once. Of the handlers, only a notification gets them. */
export interface EnrollmentSecrets {
  readonly keyUri?: Secret;
  readonly registrationCode?: Secret;
}

/** How it ended, as an HTTP client would read it. */
export interface EventResult {
  readonly value: boolean;
  readonly message?: string;
  /** Present where the reply is an error. */
  readonly error?: string;
  readonly authentication?: "ACCEPT" | "CHALLENGE" | "REJECT";
  /** It was refused or broke off, and nothing was done. A rejected login does not count as failed. */
  readonly hasFailed?: boolean;
}

export interface Event extends Pick<AuditFacts, "login" | "realm" | "resolver" | "tokenType" | "reason"> {
  readonly event: EventName;
  readonly time: number;
  readonly configuration: Configuration;
  readonly origin: Origin;
  /** Missing at a login. */
  readonly actor?: Actor;
  /** The account behind `login`, where it is at hand. */
  readonly user?: User;
  readonly serial?: string;
  /** Absent before the call has run. */
  readonly result?: EventResult;
  readonly secrets?: EnrollmentSecrets;
  /** Only before a login, when nobody has proved anything yet. */
  readonly beforeLogin?: {
    /** The user store's password takes the place of a token's PIN. */
    readonly asksForPassword: boolean;
    /** The audit log is leaving out the failures of this user or source. */
    readonly isFlood: boolean;
  };
}

export interface MangledRequest {
  readonly parameters: Readonly<Record<string, unknown>>;
  /** The titles of the handlers that changed them. */
  readonly by: readonly string[];
}

export interface EventSink {
  /** Whether any handler is bound to the event. It costs next to nothing. */
  hasHandlers(event: Pick<Event, "configuration" | "event">): boolean;
  /** Runs the handlers, but waits for no mail, webhook or script. It never rejects. A login gives its subject. */
  fire(event: Event, subject?: string): Promise<void>;
  /** Whether any handler with the position `pre` is bound to the event, a RequestMangler too. */
  hasHandlersBefore(event: Pick<Event, "configuration" | "event">): boolean;
  /** Like `fire`, for those handlers. It runs no RequestMangler. */
  fireBefore(event: Event): Promise<void>;
  /** A short wait, while handlers of the subject's last login may still be changing a token. */
  waitForHandlers(subject: string): Promise<void> | undefined;
}

/** The options by which handlers name a server. */
export const HANDLER_SERVER_OPTIONS = {
  smtp_server: "emailconfig",
  sms_gateway: "smsconfig",
  privacyidea_server: "privacyIDEA",
} as const;

export function findHandlersUsingServer(
  latest: Definitions,
  kind: keyof typeof HANDLER_SERVER_OPTIONS,
  name: string,
): string[] {
  return [...latest.event_handler.values()]
    .filter(({ options }) => options[HANDLER_SERVER_OPTIONS[kind]] === name)
    .map(({ title }) => `the event handler ${title}`);
}

export const eventOptionAssociatedData = (id: string, option: string): string =>
  `event handler ${id} ${option}`;
export const EVENT_JOB_ASSOCIATED_DATA = "event job";
