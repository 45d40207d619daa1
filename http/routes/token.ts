import {
  deleteTokens,
  disableTokens,
  enableTokens,
  resetTokens,
} from "../../engine/operations/change-token.js";
import { type EnrolledToken, enrollToken } from "../../engine/operations/enroll-token.js";
import { listTokens, type TokenView } from "../../engine/operations/list-tokens.js";
import { enrollRight, TOKEN_RIGHTS } from "../../engine/policy/token-actions.js";
import { TOKEN_TYPES } from "../../engine/tokens/types.js";
import { pagingOf } from "../paging.js";
import { qrImage } from "../qr-image.js";
import { type Answer, operationRoute, type Route } from "../route.js";

function tokenRecord(token: TokenView): object {
  return {
    id: token.id,
    serial: token.serial,
    tokentype: token.type,
    description: token.description,
    active: token.active,
    revoked: token.revoked,
    locked: token.revoked,
    rollout_state: "",
    otplen: token.otpLength,
    count: token.counter,
    count_window: token.countWindow,
    sync_window: token.syncWindow,
    failcount: token.failures,
    maxfail: token.maxFailures,
    realms: token.realms,
    info: token.info,
    resolver: token.owner?.resolver ?? "",
    user_id: token.owner?.id ?? "",
    user_realm: token.owner?.realm ?? "",
    username: token.ownerLogin ?? "**resolver error**",
    user_editable: token.ownerEditable,
  };
}

async function enrollmentDetail({ serial, key }: EnrolledToken): Promise<Answer["detail"]> {
  if (!key) return { serial, rollout_state: "" };
  const uri = key.uri.reveal();
  return {
    serial,
    rollout_state: "",
    otpkey: { description: "OTP seed", value: `seed://${key.hex.reveal()}`, value_b32: key.base32.reveal() },
    googleurl: { description: "URL for google Authenticator", value: uri, img: await qrImage(uri) },
  };
}

export const tokenRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/token/",
    summary: "List tokens",
    event: "token_list",
    right: TOKEN_RIGHTS.list.admin,
    operation: listTokens,
    present: (page) => ({ value: { tokens: page.items.map(tokenRecord), ...pagingOf(page) } }),
  }),
  operationRoute({
    method: "POST",
    path: "/token/init",
    summary: "Enroll a token",
    event: "token_init",
    right: TOKEN_TYPES.map(({ name }) => enrollRight(name)),
    operation: enrollToken,
    present: async (token) => ({ value: true, detail: await enrollmentDetail(token) }),
  }),
  operationRoute({
    method: "POST",
    path: ["/token/enable", "/token/enable/<serial>"],
    summary: "Enable a token, or a user's tokens",
    event: "token_enable",
    right: TOKEN_RIGHTS.enable.admin,
    operation: enableTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/disable", "/token/disable/<serial>"],
    summary: "Disable a token, or a user's tokens",
    event: "token_disable",
    right: TOKEN_RIGHTS.disable.admin,
    operation: disableTokens,
  }),
  operationRoute({
    method: "POST",
    path: ["/token/reset", "/token/reset/<serial>"],
    summary: "Clear fail counters",
    event: "token_reset",
    right: TOKEN_RIGHTS.reset.admin,
    operation: resetTokens,
  }),
  operationRoute({
    method: "DELETE",
    path: "/token/<serial>",
    summary: "Delete a token",
    event: "token_delete",
    right: TOKEN_RIGHTS.delete.admin,
    operation: deleteTokens,
  }),
];
