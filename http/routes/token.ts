import {
  deleteTokens,
  disableTokens,
  enableTokens,
  resetTokens,
} from "../../engine/operations/change-token.js";
import { type EnrolledToken, enrollToken } from "../../engine/operations/enroll-token.js";
import { listTokens, type TokenView } from "../../engine/operations/list-tokens.js";
import { pagingOf } from "../paging.js";
import { withoutBlanks } from "../parameters.js";
import { qrImage } from "../qr-image.js";
import { adminRoute, type Answer, operationRoute, type Route } from "../route.js";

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
  adminRoute("GET", "/token/", async ({ parameters, perform }) => {
    const page = await perform(listTokens, withoutBlanks(parameters));
    return { value: { tokens: page.items.map(tokenRecord), ...pagingOf(page) } };
  }),
  adminRoute("POST", "/token/init", async ({ parameters, perform }) => ({
    value: true,
    detail: await enrollmentDetail(await perform(enrollToken, withoutBlanks(parameters))),
  })),
  operationRoute("POST", ["/token/enable", "/token/enable/<serial>"], enableTokens),
  operationRoute("POST", ["/token/disable", "/token/disable/<serial>"], disableTokens),
  operationRoute("POST", ["/token/reset", "/token/reset/<serial>"], resetTokens),
  operationRoute("DELETE", "/token/<serial>", deleteTokens),
];
