// The requests and replies of an enrollment within a login, under privacyIDEA's names.
import { z } from "#zod";
import { parseFields, switchField, textField } from "../../engine/base/fields.js";
import type { ChallengeVerdict, LoginRequest } from "../../engine/login/index.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";

const answer = z.object({
  cancel_enrollment: switchField.default(false),
  attestationObject: textField(16_384).optional(),
  clientDataJSON: textField(16_384).optional(),
});

/** Undefined unless the request cancels an enrollment, or brings a new passkey. Neither needs a password. */
export function parseEnrollmentFields(parameters: Parameters): LoginRequest["fields"] {
  if (!parameters.cancel_enrollment && !parameters.attestationObject) return undefined;
  const { cancel_enrollment: cancels, ...passkey } = parseFields(answer, withoutBlanks(parameters));
  if (cancels) return { cancel_enrollment: "true" };
  return passkey.attestationObject === undefined ? undefined : passkey;
}

/** `shared` stands both in the entry of `multi_challenge` and in `detail`. */
export function describeEnrollment({ enrollment }: ChallengeVerdict): {
  shared?: object;
  entry?: object;
  detail?: object;
} {
  if (!enrollment) return {};
  const { picture, detail, isOptional } = enrollment;
  return {
    shared: { image: picture?.image.reveal() ?? null, link: picture?.link.reveal() },
    entry: detail,
    detail: { enroll_via_multichallenge: true, enroll_via_multichallenge_optional: isOptional },
  };
}
