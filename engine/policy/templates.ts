// Policies that many installations want, to start from.
import type { ActionMap } from "./action-list.js";
import type { PolicyScope } from "./action.js";

export interface PolicyTemplate {
  /** Suggested for the policy. */
  readonly name: string;
  readonly title: string;
  readonly description: string;
  readonly scope: PolicyScope;
  readonly action: ActionMap;
}

const rights = (names: string): ActionMap => Object.fromEntries(names.split(" ").map((name) => [name, true]));

/** The admins' roles are made from these. */
export const ADMIN_TEMPLATES = {
  superuser: {
    name: "superuser",
    title: "Superuser",
    description: "Every right. Save this for yourself before any other policy for admins.",
    scope: "admin",
    action: rights("*"),
  },
  helpdesk: {
    name: "helpdesk",
    title: "Help desk",
    description: "Finds users and tokens, unlocks them, and replaces lost ones.",
    scope: "admin",
    action: {
      ...rights("userlist tokenlist auditlog enable disable revoke reset resync setpin losttoken bypasscode"),
      ...rights("enrollTOTP enrollHOTP enrollAPPROVER enrollPUSH enrollpin enrollmentlink"),
      // Whoever can give an admin a token and its PIN can sign in as that admin.
      except_admins: true,
    },
  },
  auditor: {
    name: "auditor",
    title: "Auditor",
    description: "Reads the audit log, tokens, users and policies, and changes nothing.",
    scope: "admin",
    action: rights("auditlog auditlog_download tokenlist userlist policyread resolverread configread"),
  },
} satisfies Record<string, PolicyTemplate>;

export const POLICY_TEMPLATES: readonly PolicyTemplate[] = [
  {
    name: "password-and-code",
    title: "Password and code",
    description: "Users type their user store's password with the code, and need no PIN.",
    scope: "authentication",
    action: { otppin: "userstore" },
  },
  {
    name: "two-prompts",
    title: "A second prompt for the code",
    description: "The password comes first, and the device then asks for the code.",
    scope: "authentication",
    action: { otppin: "userstore", challenge_response: "hotp totp" },
  },
  {
    name: "rollout",
    title: "Rollout",
    description: "Users who have no token yet get in with their password alone.",
    scope: "authentication",
    action: { passthru: "userstore" },
  },
  {
    name: "slow-guessing",
    title: "Slow down guessing",
    description: "After five failed logins in ten minutes, a user must wait.",
    scope: "authorization",
    action: { auth_max_fail: "5/10m" },
  },
  {
    name: "careful-enrollment",
    title: "Careful enrollment",
    description: "An app's token works only after a first right code, and a user has three tokens at most.",
    scope: "enrollment",
    action: { verify_enrollment: "hotp totp", max_token_per_user: "3" },
  },
  ...Object.values(ADMIN_TEMPLATES),
  {
    name: "self-service",
    title: "Self-service",
    description: "Users enroll an app or a security key, and look after their tokens.",
    scope: "user",
    action: {
      ...rights(
        "enrollTOTP enrollWEBAUTHN enrollPASSKEY enrollpin setpin setdescription resync disable auditlog",
      ),
      otp_pin_minlength: "4",
    },
  },
  {
    name: "wizard",
    title: "First-token wizard",
    description: "A user without a token is led straight to setting one up.",
    scope: "webui",
    action: { tokenwizard: true },
  },
];
