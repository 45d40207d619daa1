// Sorts an old policy's actions into those that we honour, those whose loss lets nobody in, and the rest.
import { POLICY_ACTIONS } from "../../engine/catalogue.js";
import {
  explainMeaninglessAction,
  isExclusion,
  parseActions,
  type PolicyScope,
  resolveActionValues,
  splitWords,
  withoutSign,
} from "../../engine/policy/index.js";
import { asksForCode, MAX_APPROVAL_WAIT_SECONDS, POLL_ONLY, TOKEN_TYPES } from "../../engine/tokens/index.js";
import { faultMessage, type MigrationRun, safeName } from "./run.js";

/** Wording and looks. */
const COSMETIC =
  /^(token(label|issuer)|app_?image\w*|(sms|email)(text|subject)|\w*challenge_?text\w*|registration_body|push_(text|title)_on_mobile|push_code_to_phone_message|preferred_client_mode|add_(user|resolver)_in_response|(hotp_)?yubikey_access_code)$/i;
/** Actions that only ever allowed something. */
const ONLY_ALLOWING =
  /^(challenge_response|passthru_assign|resync_via_multichallenge|client_mode_per_user|passkey_trigger_by_pin|(set|delete)_custom_user_attributes)$/i;
/** In the scope webui, these say who may sign in and for how long. The others are about looks. */
const ABOUT_SESSIONS = /^(login_mode|remote_user|jwt_validity|logout_time)$/i;
/** Rights that privacyIDEA does not have, and with which one can get a user in. */
const OWN_RIGHTS = ["bypasscode", "enrollmentlink", "enrollAPPROVER", "rolloutwrite", "rolloutextend"];
/** The rights to enroll newer types, each with a table or column that came in the same version of privacyIDEA. */
const LATER_RIGHTS: readonly (readonly [right: string, table: string, column?: string])[] = [
  ["enrollINDEXEDSECRET", "policy", "adminuser"],
  ["enrollAPPLSPEC", "serviceid"],
  ["enrollDAYPASSWORD", "serviceid"],
  ["enrollPASSKEY", "tokencredentialidhash"],
];
/** In the scopes admin and user, any other action without a value is a right, and without a right one can do less. */
const RESTRICTING = /force|hide|require|otp_pin_/i;
/** Names for all rights to enroll, which only its manual has. */
const MANUAL_ONLY = /^(init|enroll)$/i;

const TYPE_LISTS = [
  "tokentype",
  "disabled_token_types",
  "verify_enrollment",
  "require_description",
  "require_description_on_edit",
  "token_rollover",
];

export const isCosmetic = (name: string): boolean => COSMETIC.test(name);

function isHarmlessToLose(scope: PolicyScope, name: string, value: string | true): boolean {
  // With a space in it, it is the rest of a text that privacyIDEA itself cut at a comma.
  if (isCosmetic(name) || ONLY_ALLOWING.test(name) || /\s/.test(name)) return true;
  if (scope === "webui") return !ABOUT_SESSIONS.test(name);
  if (scope === "admin" || scope === "user") return value === true && !RESTRICTING.test(name);
  return name === "authorized" && value === "grant_access";
}

function keepKnownTypes(text: string, types: typeof TOKEN_TYPES): string {
  return (
    splitWords(text)
      .filter((word) => types.some(({ name }) => name === word.toLowerCase()))
      .join(" ") || text
  );
}

/** Custom attributes came with privacyIDEA 3.6, so the table tells a version that has today's PIN rules. */
export const hasDenyingPinRules = ({ database }: MigrationRun["source"]): boolean =>
  database.has("customuserattribute");

function translateValue({ files, report, source }: MigrationRun, name: string, given: string): string {
  if (name === "certificate_trusted_Attestation_CA_path")
    return files.adoptTrustAnchors(given, (problem) => report.note(`action ${name}`, problem));
  // There `-s` forbids special characters, and here it allows nothing else.
  if (name.endsWith("otp_pin_contents") && hasDenyingPinRules(source)) return given.replace(/^-/, "!");
  // In the text of a code, `{user}` is the given name there, and the login name here.
  const isCodeText = /^(smstext|emailtext|emailsubject)$/.test(name) && source.database.has("tokenowner");
  const value = isCodeText ? given.replaceAll("{user}", "{givenname}") : given;
  if (name === "sms_gateways") return splitWords(value).map(safeName).join(" ");
  if (TYPE_LISTS.includes(name)) return keepKnownTypes(value, TOKEN_TYPES);
  if (name === "challenge_response") return keepKnownTypes(value, TOKEN_TYPES.filter(asksForCode));
  if (name === "push_wait" && Number(value) > MAX_APPROVAL_WAIT_SECONDS)
    return String(MAX_APPROVAL_WAIT_SECONDS);
  if (name === "push_firebase_configuration" && value !== POLL_ONLY) return safeName(value);
  if (["passthru", "smtpconfig", "certificate_ca_connector"].includes(name)) return safeName(value);
  return name === "emailtext" || name === "registration_body" ? files.template(value) : value;
}

export interface ClassifiedActions {
  readonly kept: Record<string, string | true>;
  readonly harmless: string[];
  /** Those that have no meaning here, each with the reason. */
  readonly meaningless: string[];
  /** Each with the reason. */
  readonly lost: string[];
  /** Of those that are kept, the ones that privacyIDEA did not know by that name. */
  readonly respelt: string[];
}

/** A pattern, or `*` with exclusions, was written for privacyIDEA's rights. Only `*` alone means whatever there is. */
export function findUnmeantRights(
  { database }: MigrationRun["source"],
  scope: PolicyScope,
  text: string,
  kept: ClassifiedActions["kept"],
): string[] {
  const isEverything = "*" in kept && !text.split(",").some((item) => isExclusion(item.trim()));
  if (isEverything) return [];
  const unknownThere = LATER_RIGHTS.flatMap(([right, table, column]) =>
    right in kept || database.has(table, column) ? [] : right,
  );
  return [...resolveActionValues(POLICY_ACTIONS, scope, kept).keys()]
    .map(({ name }) => name)
    .filter((name) => OWN_RIGHTS.includes(name) || unknownThere.includes(name));
}

export function classifyActions(run: MigrationRun, scope: PolicyScope, text: string): ClassifiedActions {
  const classified: ClassifiedActions = { kept: {}, harmless: [], meaningless: [], lost: [], respelt: [] };
  for (const item of text.split(/(?<!\\),/).filter((each) => each.trim() !== "")) {
    const [first = "", ...rest] = item.replaceAll("\\,", ",").split("=");
    const name = first.trim();
    const value =
      rest.length === 0 ||
      rest
        .join("=")
        .trim()
        .replace(/^(['"])(.*)\1$/s, "$2");
    try {
      const action = parseActions(POLICY_ACTIONS, scope, {
        [name]: value === true ? value : translateValue(run, name, value),
      });
      // An exclusion is refused on its own.
      resolveActionValues(POLICY_ACTIONS, scope, /^[!-]/.test(name) ? { "*": true, ...action } : action);
      Object.assign(classified.kept, action);
      const isRespelt = !(name.replace(/^-/, "!") in action) || MANUAL_ONLY.test(name);
      if (isRespelt && !isCosmetic(name)) classified.respelt.push(name);
    } catch (error) {
      const problem = faultMessage(error);
      const reason = explainMeaninglessAction(scope, withoutSign(name));
      if (reason) classified.meaningless.push(`${name} is left out: ${reason}`);
      else if (isHarmlessToLose(scope, name, value)) classified.harmless.push(name);
      else classified.lost.push(`${name} cannot be carried over (${problem})`);
    }
  }
  return classified;
}
