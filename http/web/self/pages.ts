import { listOfferedKinds } from "../enroll/kinds.js";
import { type Page, userWith } from "../frame/page.js";
import { policyValue } from "../frame/session.js";
import { AddToken } from "./add-token.js";
import { t as addToken } from "./add-token.texts.js";
import { MyDetails } from "./attributes.js";
import { t as attributes } from "./attributes.texts.js";
import { Logins } from "./logins.js";
import { t as logins } from "./logins.texts.js";
import { MyTokens } from "./my-tokens.js";
import { t as myTokens } from "./my-tokens.texts.js";

export const selfServicePages: readonly Page[] = [
  {
    path: "/my-tokens",
    title: myTokens.title,
    component: MyTokens,
    access: userWith(),
    menu: { icon: "shield", key: "t" },
  },
  {
    path: "/add-token",
    title: addToken.title,
    component: AddToken,
    access: (session) =>
      userWith("assign")(session) || (session.role === "user" && listOfferedKinds(session).length > 0),
    menu: { icon: "plus", key: "a" },
  },
  {
    path: "/my-details",
    title: attributes.own,
    component: MyDetails,
    access: (session) =>
      session.role === "user" &&
      ["set", "delete"].some((verb) => policyValue(session, `${verb}_custom_user_attributes`) !== undefined),
    menu: { icon: "user" },
  },
  {
    path: "/my-logins",
    title: logins.title,
    component: Logins,
    access: userWith("auditlog"),
    menu: { icon: "clock", key: "l" },
  },
];
