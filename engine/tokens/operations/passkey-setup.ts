// For `doctor`: what the policies and settings say about security keys and passkeys.
import { noInput, operation } from "../../access/operations/operation.js";
import { getLinkBase } from "../../delivery/index.js";
import type { PolicyAction } from "../../policy/index.js";
import { POLICY_RIGHTS } from "../../policy/operations/actions.js";
import { readTokensAfter } from "../store/token-search.js";
import { FIDO_ACTIONS } from "../types/fido/actions.js";
import { ATTESTATION_ACTIONS } from "../types/fido/attestation.js";
import { passkeyTokenType } from "../types/fido/passkey.js";
import { isValidAt, readTrustAnchors, TRUST_ANCHOR_FOLDER } from "../types/fido/trust-anchors.js";

export interface PasskeySetup {
  readonly hasPasskeys: boolean;
  readonly partyIds: readonly string[];
  /** Of our own pages. Empty if it is not known. */
  readonly publicUrl: string;
  /** The names of the policies that limit keys to some makes or models, and of those that ask for a trusted maker. */
  readonly limitingPolicies: readonly string[];
  readonly trustingPolicies: readonly string[];
  readonly validAnchors: number;
  readonly anchorProblems: readonly string[];
}

export const describePasskeySetup = operation(
  { right: POLICY_RIGHTS.read },
  noInput,
  async (call): Promise<PasskeySetup> => {
    call.authorize();
    const { services, now } = call;
    const { policies, settings } = call.configuration;
    const { level, atEnrollment, atLogin } = ATTESTATION_ACTIONS;
    const limits: PolicyAction[] = [atEnrollment, atLogin].flatMap(({ models, certificate }) => [
      models,
      certificate,
    ]);
    const { certificates, problems } = readTrustAnchors(settings.get(TRUST_ANCHOR_FOLDER));
    const passkeys = await readTokensAfter(
      services.database.background,
      { type: passkeyTokenType.name },
      0,
      1,
    );
    return {
      hasPasskeys: passkeys.length > 0,
      partyIds: policies
        .withAction(FIDO_ACTIONS.partyId)
        .map(({ values }) => String(values.get(FIDO_ACTIONS.partyId))),
      publicUrl: getLinkBase(services, settings),
      limitingPolicies: [
        ...new Set(limits.flatMap((action) => policies.withAction(action)).map(({ name }) => name)),
      ],
      trustingPolicies: policies
        .withAction(level)
        .filter(({ values }) => values.get(level) === "trusted")
        .map(({ name }) => name),
      validAnchors: certificates.filter((certificate) => isValidAt(certificate, now)).length,
      anchorProblems: problems,
    };
  },
);
