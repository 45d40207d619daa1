// The routes that change a token which exists.
import {
  assignToken,
  copyTokenPin,
  copyTokenUser,
  setTokenRealms,
  unassignTokens,
} from "../../engine/tokens/operations/assign-token.js";
import {
  disableTokens,
  enableTokens,
  resetTokens,
  resyncToken,
  revokeTokens,
  setTokenPin,
} from "../../engine/tokens/operations/change-token.js";
import { setRandomPin } from "../../engine/tokens/operations/set-random-pin.js";
import {
  deleteTokenInfo,
  describeToken,
  setToken,
  setTokenInfo,
} from "../../engine/tokens/operations/token-details.js";
import { oneToken } from "../../engine/tokens/operations/token-access.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { type Answer, operationRoute, type Route } from "../server/route.js";

const done = (): Answer => ({ value: true });

/** For the parameters that are cleared by an empty value. */
const keepBlanks =
  (...names: string[]) =>
  (parameters: Parameters) =>
    withoutBlanks(parameters, ...names);

export const tokenChangeRoutes: readonly Route[] = [
  operationRoute({
    method: "POST",
    path: "/token/assign",
    summary: "Give a spare token to a user",
    operation: assignToken,
    present: done,
  }),
  operationRoute({
    method: "POST",
    path: "/token/unassign",
    summary: "Make a token, or a user's tokens, spare",
    operation: unassignTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/enable", "/token/enable/<serial>"],
    summary: "Enable a token, or a user's tokens",
    operation: enableTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/disable", "/token/disable/<serial>"],
    summary: "Disable a token, or a user's tokens",
    operation: disableTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/revoke", "/token/revoke/<serial>"],
    summary: "Disable a token, or a user's tokens, for good",
    operation: revokeTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/reset", "/token/reset/<serial>"],
    summary: "Clear fail counters",
    operation: resetTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/resync", "/token/resync/<serial>"],
    summary: "Find a token's place again from two successive codes",
    operation: resyncToken,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/setpin", "/token/setpin/<serial>"],
    summary: "Set a token's PIN",
    operation: setTokenPin,
    translate: keepBlanks("otppin"),
    present: () => ({ value: 1 }),
  }),
  operationRoute({
    method: "POST",
    path: ["/token/setrandompin", "/token/setrandompin/<serial>"],
    summary: "Give a token a random PIN, and show it once",
    operation: setRandomPin,
    input: oneToken,
    translate: ({ serial }) => ({ serial }),
    present: (pin) => ({ value: 1, detail: { pin: pin.reveal() } }),
  }),
  operationRoute({
    method: "POST",
    path: ["/token/set", "/token/set/<serial>"],
    summary: "Change a token's description, limits or validity",
    operation: setToken,
    translate: keepBlanks("description", "validity_period_start", "validity_period_end"),
  }),
  operationRoute({
    method: "POST",
    path: ["/token/description", "/token/description/<serial>"],
    summary: "Change a token's description",
    operation: describeToken,
    translate: keepBlanks("description"),
    present: done,
  }),
  operationRoute({
    method: "POST",
    path: "/token/info/<serial>/<key>",
    summary: "Set one key of a token's info",
    operation: setTokenInfo,
    translate: keepBlanks("value"),
    present: done,
  }),
  operationRoute({
    method: "DELETE",
    path: "/token/info/<serial>/<key>",
    summary: "Delete one key of a token's info",
    operation: deleteTokenInfo,
  }),
  operationRoute({
    method: "POST",
    path: "/token/realm/<serial>",
    summary: "Set a token's realms",
    operation: setTokenRealms,
    translate: keepBlanks("realms"),
    present: done,
  }),
  operationRoute({
    method: "POST",
    path: "/token/copypin",
    summary: "Copy a PIN from one token to another",
    operation: copyTokenPin,
    present: done,
  }),
  operationRoute({
    method: "POST",
    path: "/token/copyuser",
    summary: "Give a spare the owner and realms of another token",
    operation: copyTokenUser,
    present: done,
  }),
];
