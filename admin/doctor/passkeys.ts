import {
  ATTESTATION_ACTIONS,
  FIDO_ACTIONS,
  isWithinParty,
  TRUST_ANCHOR_FOLDER,
} from "../../engine/tokens/index.js";
import { describePasskeySetup, type PasskeySetup } from "../../engine/tokens/operations/passkey-setup.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

function checkAddress({ hasPasskeys, partyIds, publicUrl }: PasskeySetup): Diagnostic[] {
  const { name } = FIDO_ACTIONS.partyId;
  if (!hasPasskeys) return [];
  if (partyIds.length === 0)
    return [
      failure(
        `passkeys cannot log in without a name, because no policy has ${name}`,
        `watchword policy set keys --scope enrollment --action ${name}=DOMAIN`,
      ),
    ];
  if (!URL.canParse(publicUrl))
    return [
      warning(
        "the address of Watchword's pages is not known, so any application that sees a passkey's answer could sign in to them as that user",
        "set public_url under [http] in watchword.toml",
      ),
    ];
  if (partyIds.some((party) => isWithinParty(new URL(publicUrl).hostname, party))) return [];
  return [
    warning(
      `passkeys do not work on the pages at ${publicUrl}, which are outside ${partyIds.join(" and ")}`,
      "serve the pages under a name in that domain, and set public_url under [http] in watchword.toml to it",
    ),
  ];
}

function checkAttestation(setup: PasskeySetup): Diagnostic[] {
  const { limitingPolicies, trustingPolicies, validAnchors, anchorProblems } = setup;
  const remedy = `put the makers' root certificates into a folder that the service can read, then: watchword config set ${TRUST_ANCHOR_FOLDER.key} FOLDER`;
  const found = anchorProblems.map((problem) => warning(`${TRUST_ANCHOR_FOLDER.key}: ${problem}`, remedy));
  if (trustingPolicies.length > 0 && validAnchors === 0)
    found.push(
      failure(
        `no key can be registered under the policy ${trustingPolicies.join(", ")}, because no maker is trusted`,
        remedy,
      ),
    );
  if (limitingPolicies.length > 0 && trustingPolicies.length === 0)
    found.push(
      warning(
        `the policy ${limitingPolicies.join(", ")} allows only some models of key, but a key can claim to be any model`,
        `add ${ATTESTATION_ACTIONS.level.name}=trusted to an enrollment policy`,
      ),
    );
  return found;
}

export const checkPasskeys: DoctorCheck = async (operator) => {
  const setup = await operator.perform(describePasskeySetup, {});
  return [...checkAddress(setup), ...checkAttestation(setup)];
};
