import { type Operation, UncheckedInput } from "../../engine/access/operations/operation.js";
import { issueEnrollmentLink, revokeEnrollmentLink } from "../../engine/selfservice/operations/issue-link.js";
import { mailEnrollmentLinks } from "../../engine/selfservice/operations/mail-links.js";
import {
  finishEnrollmentByLink,
  linkInput,
  startEnrollmentByLink,
} from "../../engine/selfservice/operations/redeem-link.js";
import type { EnrolledToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import {
  progressInput,
  readEnrollmentProgress,
} from "../../engine/tokens/operations/enroll/phone-enrollment.js";
import { withoutBlanks } from "../server/parameters.js";
import { operationRoute, publicRoute, type Route } from "../server/route.js";
import { enrollmentDetail } from "./token-record.js";

function linkUserRoute<Input>(
  path: string,
  summary: string,
  operation: Operation<Input, EnrolledToken>,
): Route {
  return publicRoute({
    method: "POST",
    path,
    summary,
    input: operation.input,
    event: operation.event,
    async answer({ engine, origin, parameters }) {
      const { actor } = await engine.resolveEnrollmentLink(parameters);
      const token = await engine.perform(
        { actor, origin },
        operation,
        new UncheckedInput(withoutBlanks(parameters)),
      );
      return { value: true, detail: await enrollmentDetail(token) };
    },
  });
}

export const enrollmentRoutes: readonly Route[] = [
  operationRoute({
    method: "POST",
    path: "/enrollment/link",
    summary: "Issue a link with which a user enrolls one token",
    operation: issueEnrollmentLink,
    present: ({ url, fragment, expires }) => ({
      value: {
        url: url?.reveal() ?? null,
        fragment: fragment.reveal(),
        expires: new Date(expires).toISOString(),
      },
    }),
  }),
  operationRoute({
    method: "DELETE",
    path: "/enrollment/link",
    summary: "End a user's enrollment link",
    operation: revokeEnrollmentLink,
  }),
  operationRoute({
    method: "POST",
    path: "/enrollment/mail",
    summary: "Mail an enrollment link to everyone in a realm who has no token",
    operation: mailEnrollmentLinks,
  }),
  publicRoute({
    method: "POST",
    path: "/enrollment/open",
    summary: "Say whom an enrollment link is for, and the rules for their PIN",
    input: linkInput,
    async answer({ engine, origin, parameters }) {
      const { actor, ...terms } = await engine.resolveEnrollmentLink(parameters);
      const { rights, token_pin } = await engine.sessions.loadProfile(actor, origin);
      return { value: { username: actor.user.login, realm: actor.user.realm, ...terms, rights, token_pin } };
    },
  }),
  publicRoute({
    method: "POST",
    path: "/enrollment/progress",
    summary: "Say how an enrollment stands: waiting, enrolled or gone",
    input: progressInput,
    answer: async ({ engine, origin, parameters }) => ({
      value: await engine.anonymousApi.lookUp(origin, ({ services }) =>
        readEnrollmentProgress(services, parameters),
      ),
    }),
  }),
  linkUserRoute("/enrollment/start", "Make the token that a link allows", startEnrollmentByLink),
  linkUserRoute(
    "/enrollment/finish",
    "Activate that token with its first code, and spend the link",
    finishEnrollmentByLink,
  ),
];
