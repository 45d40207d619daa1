import { z } from "#zod";
import { noInput } from "../../engine/access/operations/operation.js";
import { parseFields, secretField, textField } from "../../engine/base/fields.js";
import type { ChallengeVerdict } from "../../engine/login/index.js";
import { qrImage } from "../../engine/base/qr-image.js";
import { describeSignInPage } from "../../engine/selfservice/operations/sign-in-page.js";
import type { ApiSession } from "../../engine/sessions/index.js";
import { setOwnAdminToken, suggestOwnAdminToken } from "../../engine/sessions/operations/admin-tokens.js";
import { listEnrollableTypes } from "../../engine/tokens/operations/enroll/enroll-token.js";
import { ApiFault } from "../server/errors.js";
import { withoutBlanks } from "../server/parameters.js";
import { operationRoute, publicRoute, type Reply, type Route } from "../server/route.js";
import { challengeDetail } from "./challenge-detail.js";
import { hasKeyAnswer, parseChallengeFields } from "./challenge-fields.js";

/** Python's INFO, which privacyIDEA's clients expect to be told. */
const LOG_LEVEL = 20;

const credentials = z.object({
  username: textField(256),
  password: secretField,
  realm: textField(64).optional(),
  transaction_id: textField(64).optional(),
});

const passkeyCredentials = credentials
  .partial({ username: true })
  .extend({ password: secretField.prefault("") });

const confirmation = credentials
  .pick({ password: true, transaction_id: true })
  .extend({ code: secretField.optional() });

function sessionReply(outcome: ApiSession | ChallengeVerdict): Reply {
  if (outcome.kind === "challenge")
    return { value: false, authentication: "CHALLENGE", detail: challengeDetail(outcome) };
  const { token, role, username, realm, profile } = outcome;
  const value = {
    auth: true,
    token: token.reveal(),
    role,
    username,
    realm,
    log_level: LOG_LEVEL,
    ...profile,
  };
  return { value, authentication: "ACCEPT" };
}

export const authRoutes: readonly Route[] = [
  publicRoute({
    method: "POST",
    path: "/auth",
    event: "auth",
    summary: "Sign in, and get a session token",
    input: credentials,
    async answer({ engine, origin, parameters, headers, remoteUser }) {
      const schema = hasKeyAnswer(parameters) ? passkeyCredentials : credentials;
      if (!parameters.username && schema === credentials)
        throw new ApiFault(401, 4032, "Authentication failure. Missing Username");
      const { transaction_id, ...given } = parseFields(schema, withoutBlanks(parameters, "password"));
      const outcome = await engine.sessions.signIn(origin, {
        ...given,
        transactionId: transaction_id,
        remoteUser,
        ...parseChallengeFields(parameters, headers),
      });
      return sessionReply(outcome);
    },
  }),
  publicRoute({
    method: "POST",
    path: "/auth/confirm",
    summary: "Show a second factor in the user's session whose token the request carries",
    input: confirmation,
    async answer({ engine, origin, parameters, headers, credential }) {
      if (!credential) throw new ApiFault(401, 4033, "Authentication failure. Missing Authorization header.");
      const { transaction_id, ...given } = parseFields(confirmation, withoutBlanks(parameters, "password"));
      const outcome = await engine.sessions.confirm(credential, origin, {
        ...given,
        transactionId: transaction_id,
        ...parseChallengeFields(parameters, headers),
      });
      return sessionReply(outcome);
    },
  }),
  publicRoute({
    method: "DELETE",
    path: "/auth",
    summary: "Sign out: end the session whose token the request carries",
    input: noInput,
    async answer({ engine, origin, credential }) {
      if (!credential) throw new ApiFault(401, 4033, "Authentication failure. Missing Authorization header.");
      await engine.sessions.signOut(credential, origin);
      return { value: true };
    },
  }),
  publicRoute({
    method: "GET",
    path: "/auth/options",
    summary: "Say what a sign-in page should offer",
    input: noInput,
    async answer({ engine, origin, remoteUser }) {
      const { recovery, ...offers } = await engine.anonymousApi.lookUp(origin, describeSignInPage);
      return { value: { ...offers, password_reset: recovery, remote_user: remoteUser } };
    },
  }),
  operationRoute({
    method: "GET",
    path: "/auth/token",
    summary: "Make a key for a local admin's own token, without storing it",
    operation: suggestOwnAdminToken,
    present: async ({ key: { base32, uri }, hasToken }) => ({
      value: {
        has_token: hasToken,
        key: base32.reveal(),
        uri: uri.reveal(),
        img: await qrImage(uri.reveal()),
      },
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/auth/token",
    summary: "Make that key the local admin's second factor, and end their sessions",
    operation: setOwnAdminToken,
    present: () => ({ value: true }),
  }),
  operationRoute({
    method: "GET",
    path: "/auth/rights",
    summary: "List the token types that the caller may enroll",
    operation: listEnrollableTypes,
    present: (types) => ({ value: Object.fromEntries(types.map(({ name, title }) => [name, title])) }),
  }),
];
