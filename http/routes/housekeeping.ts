import { documentSystem } from "../../engine/operations/housekeeping/documentation.js";
import { getFutureCodes } from "../../engine/operations/housekeeping/future-codes.js";
import { surveyTokens } from "../../engine/operations/housekeeping/survey.js";
import { HOUSEKEEPING_RIGHTS } from "../../engine/policy/machine-actions.js";
import { TOKEN_RIGHTS } from "../../engine/policy/token-actions.js";
import { operationRoute, type Route } from "../route.js";

const TEXT = "text/plain; charset=utf-8";

export const housekeepingRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/token/janitor",
    summary: "Find orphaned, unused and other tokens by the janitor's criteria",
    right: TOKEN_RIGHTS.list.admin,
    operation: surveyTokens,
  }),
  operationRoute({
    method: "GET",
    path: "/token/otp/<serial>",
    summary: "Give a token's next codes, as far as the scope gettoken allows",
    right: HOUSEKEEPING_RIGHTS.getCodes,
    operation: getFutureCodes,
    present: (codes) => ({
      value: codes.map(({ counter, code, from }) => ({
        counter,
        otp: code.reveal(),
        time: from === undefined ? undefined : new Date(from).toISOString(),
      })),
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/system/documentation",
    summary: "Describe the configuration as reStructuredText, without its secrets",
    right: HOUSEKEEPING_RIGHTS.document,
    operation: documentSystem,
    produces: TEXT,
    present: (body) => ({ type: TEXT, body }),
  }),
];
