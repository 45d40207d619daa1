// Every text that users read, in English. To translate, copy this file: docs/languages.md has the steps.
import type { Author, NoticeTexts } from "../notices.js";
import type { RolloutTexts } from "../rollout.js";

/** As the pages offer it. */
export const name = "English";
/** For dates in mails. */
export const locale = "en-GB";

/** Why a login is refused, by the audit log's reason. Plugins match on the English, so it must not change. */
export const rejects = {
  unusable_request: "The request cannot be checked.",
  unknown_user: "The user can not be found in any resolver in this realm!",
  unknown_token: "The requested token could not be found.",
  account_disabled: "The account is disabled.",
  account_expired: "The account has expired.",
  account_locked: "The account is locked.",
  sign_in_disabled: "The login for this user is disabled.",
  no_token: "The user has no tokens assigned",
  rollout_overdue: "The time to set up a token is over. Open your invitation, or ask the help desk.",
  token_unbound: "The user's tokens cannot be found. Please ask an administrator.",
  token_disabled: "Token is disabled",
  token_revoked: "This action is not possible, since the token is locked",
  token_half_enrolled: "Token is not yet enrolled",
  token_used_up: "Authentication counter exceeded",
  token_locked: "Failcounter exceeded",
  token_not_valid_now: "Outside validity period",
  token_idle: "The last successful authentication is too long ago.",
  token_lost: "Token is disabled",
  bypass_ended: "wrong otp pin",
  wrong_pin: "wrong otp pin",
  wrong_code: "wrong otp value",
  code_reused: "wrong otp value. previous otp used again",
  clock_skew: "wrong otp value",
  wrong_password: "wrong otp pin",
  password_expired: "Your password has expired. Change it, then log in with a new code.",
  password_must_change: "Your password must be changed. Change it, then log in with a new code.",
  outside_logon_hours: "Your account may not log in at this time.",
  workstation_not_allowed: "Your account may not log in from here.",
  no_address: "The code cannot be sent, because the user has no phone number or mail address.",
  upstream_rejected: "The user has no tokens assigned",
  unknown_challenge: "wrong otp pin",
  wrong_answer: "Response did not match the challenge.",
  pin_refused: "The new PIN is not allowed.",
  answer_pending: "The challenge has not been answered yet.",
  approval_declined: "The login was declined on the phone.",
  approval_timeout: "The login was not approved on the phone in time.",
  approval_paused: "Too many logins were not approved on the phone. Please try again later.",
  superseded: "A newer request has taken the place of this one.",
  cannot_challenge: "This client cannot carry the token's challenge.",
  code_sent: "A code was sent. Log in again with it.",
  too_many_challenges: "Too many challenges are open. Please try again later.",
  too_many_messages: "Too many codes were sent. Please try again later.",
  too_many_failures: "Too many failed authentications.",
  locked_out: "Too many failed authentications. Please try again later.",
  source_blocked: "Too many failed authentications from this address. Please try again later.",
  too_many_successes: "Too many successful authentications.",
  api_key_required: "No valid API key was passed.",
  not_authorized: "The token is not allowed for authentication!",
  wrong_realm: "The realm is not allowed at this client.",
  outside_group: "The user is not in a group that this client requires.",
  needs_pap: "This password can be checked only by PAP.",
  certificate_refused: "The certificate is not accepted.",
  resumption_ended: "The earlier login can no longer be resumed.",
  monitor_probe: "The server is working.",
  monitor_refused: "The monitoring account was refused.",
  policy_condition: "A condition of a policy cannot be tested.",
  policy_conflict: "There are contradicting policies.",
};

/**
 * The server words these in English where they arise, and they are recognised here by that wording.
 * A {tag} stands for a value. A {phrase} stands for another of these texts, which is translated too.
 */
export const messages = {
  // Prompts of a login.
  enterCode: "please enter otp: ",
  enterBypassCode: "please enter your bypass code: ",
  enterMailedCode: "Enter the OTP from the Email:",
  enterSmsCode: "Enter the OTP from the SMS:",
  enterNextCode: "To resync your token, please enter the next OTP value",
  enterPositions: "Please enter the positions {positions} from your secret.",
  answerChallenge: "Please answer the challenge {question}",
  scanToLogIn: "Please scan the QR Code",
  usePasskey: "Please authenticate with your passkey!",
  useWebAuthnKey: "Please confirm with your WebAuthn token ({name})",
  useU2fKey: "Please confirm with your U2F token ({name})",
  confirmOnPhone: "Please confirm the authentication on your mobile device!",
  press: "Please press: {choice}",
  enterPhonesCode: "Please enter the code that your phone then shows.",
  codeOrPhone: "Type a code, or OK to use your phone.",
  codeWorksToo: "A code of your token works too.",

  // A new PIN. Those that end without a full stop may be followed by a prompt.
  enterNewPin: "Please enter a new PIN",
  repeatNewPin: "Please enter the new PIN again",
  pinsDiffer: "PINs do not match",
  pinIsEmpty: "The PIN must not be empty",
  newPinIsEmpty: "The new PIN must not be empty",
  newPinIsOld: "The new PIN must differ from the old one",
  pinIsDue: "Your PIN must be changed. Change it, then log in with a new code.",
  pinTooShort: "The minimum OTP PIN length is {length}",
  pinTooLong: "The maximum OTP PIN length is {length}",
  pinOnlyOf: "Not allowed character in PIN: it must consist of {characters}",
  pinWithout: "Not allowed character in PIN: none may be {phrase}",
  pinOnlyWith: "Not allowed character in PIN: each must be {phrase}",
  pinLacks: "Missing character in PIN: {phrase}",
  letter: "a letter",
  digit: "a digit",
  special: "a special character",

  // Enrolling within a login. The user types the words "ok" and {word} as they are.
  choosePin: "Please choose a PIN for your new token",
  enterAddress: "Please enter your new email address!",
  enterNumber: "Please enter your new phone number!",
  openLink: "Open {url} to set up your token, then type ok here.",
  skipLink: "Type {word} to do it later.",
  registerPasskey: "Please confirm the registration with your passkey!",
  scanAndEnter: "Please scan the QR code and enter the OTP value!",
  notEveryApp:
    "Microsoft Authenticator may show wrong codes for this token. Use an app such as FreeOTP or Aegis.",
  scanToEnroll: "Please scan the QR code!",
  cannotSkip: "This enrollment cannot be skipped.",

  // Refused logins, beside those in `rejects`.
  denied: "Access denied",
  failed: "Authentication failed.",
  wrongCredentials: "Wrong credentials",
  notAuthorized: "User is not authorized to authenticate under these conditions.",
  typeNotAllowed: "Tokentype not allowed for authentication!",
  failureLimit: "Only {count} failed authentications per {span}",
  successLimit: "Only {count} successful authentications per {span}",

  // Errors that self-service shows.
  linkIsOver: "This link is wrong, used or expired.",
  linkOverused: "This link has been used too often. Please try again later.",
  noTokenWaits: "No token is waiting. Open the link again.",
  addressNeeded: "{field}: is needed, because the account has none",
  registrationClosed: "Registration is not open.",
  addressMayNotRegister: "This mail address may not register.",
  tooManyRequests: "Too many requests from this address. Please try again later.",
  tooManyMessages: "Too many messages were sent. Please try again later.",
  tooManyWrongCodes: "Too many wrong codes. Please try again later.",
  tooManyEnrollments: "You have enrolled too many tokens today. Please try again tomorrow.",
  userTokenLimit: "The number of {tokens} for this user is limited!",
  realmTokenLimit: "The number of {tokens} in this realm is limited!",
  needsDescription: "Description required for {type} token.",
  needsAnswers: "You need to provide at least {count} answers.",
  tokenChanged: "the token {serial} has just been changed",
  tokenNotWaiting: "the token {serial} is not waiting for a first code",
  tokenValidityEnded: "the validity of the token {serial} has ended",
  noCodeSent: "no code was sent for the token {serial}",
  onlyAdminReplaces: "Only an admin can replace a token that cannot log in.",
  onlyAdminRekeys: "Only an admin may give a hardware token a new key.",
  onlyAdminChanges: "Only an admin may change the field {field}.",
  codesGoThere: "Your codes in the realm {realm} go to this address. Change it there, or ask your help desk.",
  noAddress: "the user store has no {field} for {login}",
  keyRegistrationExpired: "the registration has expired",
  keyRefused: "the security key was refused: {why}",
  passkeyRefused: "the passkey was refused: {why}",
  keyNotAllowed: "A policy does not allow this key to be registered: {why}.",
  u2fKeyNotAllowed: "The U2F device is not allowed to be registered due to policy restriction.",

  // What is wrong with a field of a form.
  notAnAddress: "must be one address, like name@example.com",
  notANumber: "must be a phone number, like +44 7700 900123",
  notAName: "may have up to 64 letters, digits, '_', '.' and '-'",
  notAnSshKey: "must be one public key as in a .pub file, such as 'ssh-ed25519 AAAA… comment'",
  addressNotAllowed: "a policy does not allow this address",
  tooShort: "must have {count} characters at least",

  tooLong: "may have {count} characters at most",
  isEmpty: "must not be empty",
  isMalformed: "is not written as expected",
  hasControlCharacter: "holds a control character",
  cannotBeStored: "holds a character that cannot be stored",
  // These join the texts above.
  inField: "{field}: {phrase}",
  either: "{phrase1} or {phrase2}",
  both: "{phrase1} and {phrase2}",
};

/** What is sent by mail, by SMS or to a phone, beside `notices` and `rollout`. */
export const sent = {
  codeSubject: "Your OTP",
  pinSubject: "Your PIN",
  pin: (serial: string, pin: string): string => `The PIN of your token ${serial} is ${pin}`,
  linkSubject: "Set up your token",
  link: (login: string, url: string, end: string): string =>
    [
      `Your account ${login} needs a token for logging in. Open this link to set one up:`,
      url,
      `It takes about two minutes. The link works once, until ${end}.`,
      "Do not pass it on: whoever opens it gets your token.",
    ].join("\n\n"),
  resetSubject: "Your password reset",
  reset: (login: string, url: string): string =>
    [
      `Someone asked to reset the password of ${login}. If that was you, open this link within an hour:`,
      url,
      "Otherwise do nothing, and your password stays as it is.",
    ].join("\n\n"),
  registrationSubject: "Your registration",
  registration: (login: string, code: string, days: number): string =>
    `Your registration code is ${code}\n\nSign in as ${login}. In the password field, type your password and then this code, with no space between them. The code works once, within ${days} days.`,
  signInAt: (url: string): string => `Sign in here: ${url}`,
  nameIsTaken: (login: string): string => `The name ${login} cannot be registered. Please choose another.`,
  /** Each value is empty where it is not known. */
  pushQuestion: (login: string, client: string, address: string): string =>
    `Do you want to confirm the login${login && ` of ${login}`}${client && ` at ${client}`}${address && ` from ${address}`}?`,
  /** For an event handler that has no text of its own. */
  event: "The action {action} was performed on the token {serial} of {username} on {date} at {time}.",
  codeOnPhone: "Enter this code to log in",
};

const CHANGES = {
  added: "was added",
  replaced: "was replaced by a new one",
  enabled: "was enabled",
  disabled: "was disabled",
  removed: "was removed",
  pin_set: "has a new PIN",
  address_changed: "now sends its codes to another address",
};
const FIELDS = {
  email: "mail address",
  mobile: "mobile number",
  phone: "phone number",
  password: "password",
};
const AUTHORS = {
  user: "someone who was signed in as you",
  link: "someone who had a link that was made for you",
  admin: "an administrator",
  automatic: "an automatic rule",
};
const ADVICE = "If you expected this, there is nothing to do. If you did not, tell your help desk at once.";

const describeAuthor = ({ role, address }: Author, time: string): string =>
  `This was done on ${time} by ${AUTHORS[role]}${address ? `, from the address ${address}` : ""}.`;

const FACTORS = { password: "password", pin: "PIN" };

export const notices: NoticeTexts = {
  password_known: ({ factor, locked, address }, { login, time }) => ({
    subject: `Someone may know your ${FACTORS[factor]}`,
    paragraphs: [
      `Someone has tried several times to log in as ${login}, with your right ${FACTORS[factor]} and a wrong code. The last try was on ${time}${address ? `, from the address ${address}` : ""}.`,
      ...locked.map((serial) => `Your token ${serial} is now locked. Your help desk can unlock it.`),
      `If this was not you, your ${FACTORS[factor]} is known to someone else. Change it at once, and tell your help desk.`,
    ],
  }),
  push_reported: ({ client, address }, { login, time }) => ({
    subject: "Someone knows your password",
    paragraphs: [
      `On ${time} you answered "This was not me" to a login as ${login} at ${client}${address ? `, from the address ${address}` : ""}. The login was refused.`,
      "Your phone is asked only after the right password or PIN. Change yours at once, and tell your help desk.",
    ],
  }),
  user_reported_push: ({ user, client, address }, { time }) => ({
    subject: `Someone knows the password of ${user}`,
    paragraphs: [
      `On ${time}, ${user} answered "This was not me" to a login at ${client}. The login was refused.`,
      "A phone is asked only after the first factor was accepted, so someone else knows this user's password or PIN. Have it changed.",
      address
        ? `The login came from ${address}, which is now blocked for a day. 'watchword lockout list' shows the blocked addresses.`
        : "The login came without an address of its own, so no address is blocked.",
    ],
  }),
  bypass_issued: ({ uses, until, admin }, { login, time }) => ({
    subject: "A bypass code was issued for you",
    paragraphs: [
      `On ${time} the administrator ${admin} issued a bypass code for your account ${login}. It takes the place of your token for ${uses === 1 ? "one login" : `${uses} logins`}, until ${until}.`,
      ADVICE,
    ],
  }),
  token_changed: ({ changes, by }, { login, time }) => ({
    subject: "Your tokens have changed",
    paragraphs: [
      `The tokens with which you log in as ${login} have changed:`,
      changes
        .map(({ change, serial, type }) => `- The token ${serial} (${type}) ${CHANGES[change]}.`)
        .join("\n"),
      describeAuthor(by, time),
      ADVICE,
    ],
  }),
  contact_changed: ({ fields, by }, { login, time }) => ({
    subject: "Your account has changed",
    paragraphs: [
      `In your account ${login}, this has changed: ${fields.map((field) => FIELDS[field]).join(", ")}.`,
      describeAuthor(by, time),
      ADVICE,
    ],
  }),
};

export const rollout: RolloutTexts = {
  subjects: {
    invitation: "Set up your two-factor login",
    reminder: "Reminder: set up your two-factor login",
    overdue: "Set up your two-factor login before your next login",
  },
  greeting: (name) => `Hello ${name},`,
  openings: {
    invitation: ({ login, deadline }) =>
      `Your account ${login} is getting a second step at login, so that a stolen password is not enough to use it. Please set it up by ${deadline}. After that you cannot log in without it.`,
    reminder: ({ login, deadline }) =>
      `You have not yet set up the second step at login for your account ${login}. Please do so by ${deadline}. After that you cannot log in without it.`,
    overdue: ({ login, deadline }) =>
      `Since ${deadline}, your account ${login} needs a second step at login. You can log in as soon as you have set it up.`,
  },
  beforeLink: "It takes about two minutes. Open this link:",
  afterLink: ({ expires }) =>
    `The link works until you have finished, or until ${expires}. Do not pass it on: whoever opens it can set up the second step for your account.`,
  help: (helpDesk) => `If you need help: ${helpDesk}`,
  timeLeft: (deadline, left) => `Set up your two-factor login by ${deadline} (${left}).`,
  timeOver: (deadline) => `Since ${deadline} you need a two-factor login. Please set it up.`,
};

/** The approver app. */
export const approver = {
  isItYou: "Are you logging in?",
  notification: (login: string, client: string, address: string) =>
    [login, client && `at ${client}`, address && `from ${address}`].filter(Boolean).join(" "),
  who: "Account",
  where: "Logging in at",
  from: "From the address",
  when: "Time",
  unknown: "Not known",
  approve: "Yes, approve",
  choose: "To approve, tap what the login screen shows:",
  decline: "Decline",
  report: "This was not me",
  moreWaiting: (count: number) =>
    count === 1 ? "One more login is waiting." : `${count} more logins are waiting.`,
  typeCode: "To finish, type this code where you are logging in.",
  outcomes: {
    added: { title: "This phone is ready", text: "Your next login will ask for your approval here." },
    approve: { title: "Approved", text: "You can go back to your login." },
    decline: { title: "Declined", text: "The login was refused." },
    report: {
      title: "Refused and reported",
      text: "Someone else knows your password or PIN. Please change it now.",
    },
    wrong_choice: {
      title: "That was not the right one",
      text: "The login was refused. If it was yours, please start it again.",
    },
    closed: { title: "Too late", text: "This login is no longer waiting. Your answer had no effect." },
  },
  close: "Close",
  tryAgain: "Try again",
  proceed: "Continue",
  nothingWaits: "No login is waiting",
  cannotCheck: "Cannot check for logins",
  accounts: "Accounts",
  noAccounts: "No account yet",
  add: "Add an account",
  howToAdd: "Scan the QR code that you were given with this phone's camera, or paste its link here.",
  pasteLink: "Setup link",
  notALink: "That is not a setup link. Please copy the whole of it.",
  remove: (login: string) => `Remove ${login}`,
  removeQuestion: (login: string) => `Remove ${login}? This phone can then no longer approve its logins.`,
  unusable: "This token is disabled, locked or expired. Please ask your help desk.",
  setUpTitle: "Approve logins on this phone",
  setUpLead: (login: string) => `When ${login} logs in, this phone will ask whether it is you.`,
  allowNext: "Please allow notifications in the next step, so that it can ring.",
  lockNext: "Your phone will ask for your fingerprint, face or screen lock, and may call this a passkey.",
  setUp: "Set up this phone",
  install: "Add this app to the home screen",
  allow: "Allow notifications",
  notRinging: {
    default: "This phone rings only if you allow notifications. Until then, open this app at each login.",
    denied: "Notifications are blocked. Allow them in the phone's settings, or open this app at each login.",
    unsupported: "This browser cannot ring. Open this app at each login.",
    granted: "Notifications could not be set up. Until they work, open this app at each login.",
  },
  homeScreen: "First add this app to your home screen",
  homeScreenWhy: "An iPhone or iPad can ring only for an app that is on its home screen.",
  tapShare: "Tap Share. It may be in the browser's menu.",
  tapAdd: "Choose “Add to Home Screen”. If that is missing, open this page in Safari first.",
  openIt: "Open Watchword from the home screen. The setup continues there.",
  alreadyThere:
    "Is the app on your home screen already, or does it ask for a setup link? Then copy the link, and paste it in the app.",
  copyLink: "Copy the setup link",
  copied: "Copied",
  needsHttps: "This app works only over HTTPS. Please tell your help desk.",
  problems: {
    unreachable: "The server cannot be reached. Is this phone online?",
    unavailable: "The server cannot answer just now. Please try again.",
    link_invalid: "This setup link is used or has expired. Please get a new QR code.",
    unknown_phone: "This entry was deleted or replaced, and no longer works. You can remove it.",
    wrong_time: "This phone's clock is wrong.",
    repeated: "The server has had this message before. Please try again.",
    unknown_service: "Your organisation does not allow this browser's notification service.",
    lock_failed: "The phone's lock did not confirm it. Check that a screen lock is set, and try again.",
    lock_missing: "This login needs the phone's lock, which this account does not use. Set it up again.",
  },
};

/** The browser pages. Each entry belongs to the file of a like name in http/web/. */
export const pages = {};
