// The policy actions of certificate tokens, and the check that a key was made on a smart card.
import { Fault } from "../../base/fault.js";
import { choiceField, parseFields } from "../../base/fields.js";
import { splitCertificates } from "../../base/trust.js";
import { readRequestKey } from "../../ca/index.js";
import { actionByRole, choiceAction, flattenActions, splitWords, valueAction } from "../../policy/index.js";
import type { EnrollmentContext } from "../enrollment.js";
import { isTrustedChain, readTrustAnchors } from "./fido/trust-anchors.js";

const scope = "enrollment";
const SUBJECT_PARTS = ["email", "realm"] as const;

function parseFolder(text: string): string {
  if (text.trim().startsWith("/")) return text.trim();
  throw new Fault("invalid_input", "must be an absolute path");
}

export const CERTIFICATE_POLICIES = {
  ca: valueAction(
    scope,
    "certificate_ca_connector",
    {
      syntax: "CA",
      description: "This CA signs users' new certificates, even if the request asks for another.",
    },
    (text) => text.trim(),
  ),
  template: valueAction(
    scope,
    "certificate_template",
    {
      syntax: "TEMPLATE",
      description: "Users' new certificates get this template, even if the request asks for another.",
    },
    (text) => text.trim(),
  ),
  subjectParts: valueAction(
    scope,
    "certificate_request_subject_component",
    {
      syntax: SUBJECT_PARTS.join(" "),
      description:
        "What the subject of a user's certificate contains besides the login name; both by default.",
    },
    (text) => splitWords(text).map((part) => parseFields(choiceField(SUBJECT_PARTS), part)),
  ),
  attestation: choiceAction(
    scope,
    "certificate_require_attestation",
    ["ignore", "verify", "require_and_verify"],
    "Whether a smart card's attestation of the key is checked, and whether a new certificate needs one.",
  ),
  trustedFolder: actionByRole((role) =>
    valueAction(
      role,
      "certificate_trusted_Attestation_CA_path",
      {
        syntax: "FOLDER",
        description: "The folder with the CA certificates that are trusted for a smart card's attestation.",
      },
      parseFolder,
    ),
  ),
};

export const CERTIFICATE_ACTIONS = flattenActions(CERTIFICATE_POLICIES);

/** `attestation` is the card's certificate for the key of `request`, followed by those of its issuers. */
export async function checkKeyAttestation(
  { request, attestation }: { readonly request?: string; readonly attestation?: string },
  { rules, callerValue, now }: EnrollmentContext,
): Promise<void> {
  const mode = rules.one(CERTIFICATE_POLICIES.attestation)?.value ?? "ignore";
  if (mode === "ignore" || (mode === "verify" && attestation === undefined)) return;
  if (attestation === undefined || request === undefined)
    throw new Fault("forbidden", "A policy asks for a request together with the attestation of its key.");
  const chain = splitCertificates(attestation, "attestation");
  if (!chain[0]?.publicKey.equals(await readRequestKey(request)))
    throw new Fault("invalid_input", "attestation: is for another key than the request");
  const { trustedFolder } = CERTIFICATE_POLICIES;
  // At the shell no admin policy applies, so the folder is the one that the owner would get.
  const folder = callerValue?.(trustedFolder) ?? rules.one(trustedFolder.user)?.value;
  if (folder === undefined)
    throw new Fault(
      "bad_configuration",
      `no policy gives ${trustedFolder.user.name}, so no attestation is trusted`,
    );
  if (!isTrustedChain(chain, readTrustAnchors(folder).certificates, now))
    throw new Fault("forbidden", `attestation: does not lead to a certificate in ${trustedFolder.user.name}`);
}
