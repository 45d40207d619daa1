import type { IncomingHttpHeaders } from "node:http";
import { z } from "#zod";
import { parseFields, textField } from "../../engine/base/fields.js";
import type { LoginRequest } from "../../engine/login/index.js";
import { challengeProtocol, TOKEN_TYPES } from "../../engine/tokens/index.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { parseEnrollmentFields } from "./login-enrollment.js";

const MAX_FIELD_LENGTH = 16_384;

const names = TOKEN_TYPES.flatMap((type) => challengeProtocol(type)?.fields ?? []);
const schema = z.object(
  Object.fromEntries(names.map((name) => [name, textField(MAX_FIELD_LENGTH).optional()])),
);

/** Clients send a passkey's answer under the second name, and a security key's under the first. */
const OTHER_NAMES = {
  credentialid: "credential_id",
  authenticatordata: "authenticatorData",
  clientdata: "clientDataJSON",
  signaturedata: "signature",
};

/** A key's answer needs no password, and a passkey's no name. */
export const hasKeyAnswer = (parameters: Parameters): boolean =>
  Boolean(parameters.credential_id) || Boolean(parameters.credentialid);

/** The parts of an HTTP login that token types have asked for. */
export function parseChallengeFields(
  parameters: Parameters,
  headers: IncomingHttpHeaders,
): Pick<LoginRequest, "fields" | "webOrigin"> {
  const enrolling = parseEnrollmentFields(parameters);
  if (enrolling) return { fields: enrolling, webOrigin: headers.origin };
  const given = { ...withoutBlanks(parameters) };
  if (hasKeyAnswer(given))
    for (const [name, other] of Object.entries(OTHER_NAMES)) given[name] ??= given[other];
  return { fields: parseFields(schema, given), webOrigin: headers.origin };
}
