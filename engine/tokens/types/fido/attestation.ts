// Which makes and models of key the policies allow, and what a key has shown of its own.
import type { X509Certificate } from "node:crypto";
import { Fault } from "../../../base/fault.js";
import { Pattern } from "../../../base/pattern.js";
import { choiceAction, type PolicyAction, valueAction } from "../../../policy/index.js";
import type { PolicyLookup } from "../../challenges.js";
import type { FinishEnrollmentContext } from "../../enrollment.js";
import type { Token } from "../../store/tokens.js";
import { isTrustedChain, readTrustAnchors, TRUST_ANCHOR_FOLDER } from "./trust-anchors.js";

type Scope = "enrollment" | "authorization";
type Info = Token["info"];

const CERTIFICATE_RULE = /^(subject|issuer|serial)\/(.*)\/$/;
const MAX_NAME_LENGTH = 200;

export const CERTIFICATE_INFO_KEYS = {
  attestation_subject: null,
  attestation_issuer: null,
  attestation_serial: null,
};
export const ATTESTATION_INFO_KEYS = { ...CERTIFICATE_INFO_KEYS, attestation_level: null, aaguid: null };

/** `u2f_req` and `webauthn_req`. A key that has shown no certificate matches no rule. */
export const certificateRuleAction = (
  scope: Scope,
  name: string,
  description: string,
): PolicyAction<(info: Info) => boolean> =>
  valueAction(
    scope,
    name,
    {
      syntax: "subject|issuer|serial/REGEX/",
      patternsIn: (text) => CERTIFICATE_RULE.exec(text.trim())?.slice(2) ?? [],
      addsUp: true,
      description,
    },
    (text) => {
      const [, part, source] = CERTIFICATE_RULE.exec(text.trim()) ?? [];
      if (part === undefined || source === undefined)
        throw new Fault("invalid_input", "must be like subject/.*Yubico.*/");
      const pattern = new Pattern(source);
      return (info) => {
        const value = info[`attestation_${part}`];
        return value !== undefined && pattern.occursIn(value);
      };
    },
  );

export function describeCertificate({
  subject,
  issuer,
  serialNumber,
}: X509Certificate): Record<keyof typeof CERTIFICATE_INFO_KEYS, string> {
  // Node gives no text for an empty name, as a TPM's certificate has.
  const formatName = (name: string | undefined): string =>
    (name ?? "").replaceAll("\n", ",").slice(0, MAX_NAME_LENGTH);
  return {
    attestation_subject: formatName(subject),
    attestation_issuer: formatName(issuer),
    attestation_serial: BigInt(`0x${serialNumber.replace("-", "")}`).toString(),
  };
}

const normalizeAaguid = (text: string): string => text.replaceAll("-", "").toLowerCase();

function parseAaguid(text: string): string {
  const aaguid = normalizeAaguid(text);
  if (/^[\da-f]{32}$/.test(aaguid)) return aaguid;
  throw new Fault("invalid_input", `'${text}' is no AAGUID, which has 32 hexadecimal digits`);
}

const modelActions = (scope: Scope) => ({
  models: valueAction(
    scope,
    "webauthn_authenticator_selection_list",
    {
      syntax: "AAGUID…",
      addsUp: true,
      description: "Allows only security keys and passkeys of these models.",
    },
    (text) => text.trim().split(/\s+/).map(parseAaguid),
  ),
  certificate: certificateRuleAction(
    scope,
    "webauthn_req",
    "Allows only security keys and passkeys whose attestation certificate matches.",
  ),
});

export const ATTESTATION_ACTIONS = {
  level: choiceAction(
    "enrollment",
    "webauthn_authenticator_attestation_level",
    ["none", "untrusted", "trusted"],
    "A new key needs no attestation (the default), any that is validly signed, or one from a trusted maker.",
  ),
  atEnrollment: modelActions("enrollment"),
  atLogin: modelActions("authorization"),
} as const;

function findModelProblem(
  { models, certificate }: typeof ATTESTATION_ACTIONS.atLogin,
  info: Info,
  rules: PolicyLookup,
): string | undefined {
  const allowed = rules.all(models).flat();
  if (allowed.length > 0 && !allowed.includes(normalizeAaguid(info.aaguid ?? "")))
    return `${models.name} does not have the model ${info.aaguid ?? "(unknown)"}`;
  if (rules.all(certificate).every((holds) => holds(info))) return undefined;
  return `${certificate.name} does not match its attestation`;
}

export const findForbiddenModel = ({ info }: Token, rules: PolicyLookup): string | undefined =>
  findModelProblem(ATTESTATION_ACTIONS.atLogin, info, rules);

const readLevel = (rules: PolicyLookup): string => rules.one(ATTESTATION_ACTIONS.level)?.value ?? "none";

/** What the browser is asked for. Unless it is asked for an attestation, it may hide the key's model. */
export function chooseConveyance(rules: PolicyLookup, action: PolicyAction<string>): string {
  const { models, certificate } = ATTESTATION_ACTIONS.atEnrollment;
  const isNeeded =
    readLevel(rules) !== "none" || rules.all(models).length + rules.all(certificate).length > 0;
  const asked = rules.one(action)?.value ?? "none";
  return isNeeded && asked === "none" ? "direct" : asked;
}

/** The certificates of a statement whose signature holds, which are none if the key signed it itself. Or why there is no such statement. */
export type Attestation = { readonly chain: readonly X509Certificate[] } | { readonly problem: string };

/** Gives what the token's info keeps of the attestation. Throws if the policies do not allow this key. */
export function checkAttestation(
  attestation: Attestation,
  aaguid: string,
  { rules, settings, now }: Pick<FinishEnrollmentContext, "rules" | "settings" | "now">,
): Info {
  const refuse = (why: string): Fault =>
    new Fault("forbidden", `A policy does not allow this key to be registered: ${why}.`);
  const [level, folder] = [readLevel(rules), settings.get(TRUST_ANCHOR_FOLDER)];
  if ("problem" in attestation && level !== "none") throw refuse(attestation.problem);
  const chain = "chain" in attestation ? attestation.chain : undefined;
  const [own] = chain ?? [];
  const isTrusted = own && chain && isTrustedChain(chain, readTrustAnchors(folder).certificates, now);
  if (level === "trusted" && !isTrusted)
    throw refuse(`its attestation leads to no valid certificate in ${TRUST_ANCHOR_FOLDER.key}`);
  const info = {
    aaguid,
    ...(chain && { attestation_level: isTrusted ? "trusted" : "untrusted" }),
    ...(own && describeCertificate(own)),
  };
  const problem = findModelProblem(ATTESTATION_ACTIONS.atEnrollment, info, rules);
  if (problem !== undefined) throw refuse(problem);
  return info;
}
