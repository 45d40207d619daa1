import { adminWith, type Page } from "../frame/page.js";
import { isLocalAdmin, type Session } from "../frame/session.js";
import { configuresWith } from "../settings/rights.js";
import { withAdminContext } from "./admin-context.js";
import { t as audit } from "./audit/audit.texts.js";
import { Clients } from "./audit/clients.js";
import { AuditLog } from "./audit/log.js";
import { BypassCodes } from "./bypass/bypass.js";
import { t as bypass } from "./bypass/bypass.texts.js";
import { Dashboard } from "./dashboard/dashboard.js";
import { t as dashboard } from "./dashboard/dashboard.texts.js";
import { Enroll } from "./enroll/enroll.js";
import { t as enroll } from "./enroll/enroll.texts.js";
import { Import } from "./enroll/import.js";
import { t as seeds } from "./enroll/import.texts.js";
import { MailLinks } from "./enroll/links.js";
import { t as links } from "./enroll/links.texts.js";
import { Lockouts } from "./lockouts/lockouts.js";
import { t as lockouts } from "./lockouts/lockouts.texts.js";
import { OwnToken, t as ownToken } from "./own-token.js";
import { RolloutList, RolloutPage } from "./rollouts/rollouts.js";
import { t as rollouts } from "./rollouts/rollouts.texts.js";
import { TokenList } from "./tokens/list.js";
import { TokenPage } from "./tokens/token.js";
import { t as tokens } from "./tokens/tokens.texts.js";
import { UserList } from "./users/list.js";
import { UserPage } from "./users/user.js";
import { t as users } from "./users/users.texts.js";

const mayEnroll = (session: Session): boolean =>
  adminWith()(session) && session.rights.some((right) => /^enroll[A-Z\d]+$/.test(right));

export const adminPages: readonly Page[] = [
  {
    path: "/dashboard",
    title: dashboard.title,
    component: withAdminContext(Dashboard),
    access: adminWith("auditlog", "tokenlist"),
    menu: { icon: "chart", key: "d" },
  },
  {
    path: "/users",
    title: users.title,
    component: withAdminContext(UserList),
    access: adminWith("userlist"),
    menu: { icon: "user", key: "u" },
  },
  {
    path: "/users/:realm/:name",
    title: users.one,
    component: withAdminContext(UserPage),
    access: adminWith("userlist"),
  },
  {
    path: "/tokens",
    title: tokens.title,
    component: withAdminContext(TokenList),
    access: adminWith("tokenlist"),
    menu: { icon: "key", key: "t" },
  },
  {
    path: "/tokens/:serial",
    title: tokens.one,
    component: withAdminContext(TokenPage),
    access: adminWith("tokenlist"),
  },
  {
    path: "/new-token",
    title: enroll.title,
    component: withAdminContext(Enroll),
    access: mayEnroll,
    menu: { icon: "plus", key: "n" },
  },
  {
    path: "/new-token/links",
    title: links.mail,
    component: withAdminContext(MailLinks),
    access: (session) => mayEnroll(session) && adminWith("enrollmentlink")(session),
  },
  {
    path: "/bypass",
    title: bypass.title,
    component: withAdminContext(BypassCodes),
    access: adminWith("bypasscode"),
    menu: { icon: "message" },
  },
  {
    path: "/rollouts",
    title: rollouts.title,
    component: withAdminContext(RolloutList),
    access: adminWith("rolloutread"),
    menu: { icon: "mail" },
  },
  {
    path: "/rollouts/:name",
    title: rollouts.one,
    component: withAdminContext(RolloutPage),
    access: adminWith("rolloutread"),
  },
  {
    path: "/import",
    title: seeds.title,
    component: withAdminContext(Import),
    access: adminWith("importtokens"),
    menu: { icon: "upload", key: "i" },
  },
  {
    path: "/lockouts",
    title: lockouts.title,
    component: withAdminContext(Lockouts),
    access: (session) => adminWith("tokenlist")(session) || configuresWith("blocked_sources")(session),
    menu: { icon: "shield", key: "l" },
  },
  {
    path: "/audit",
    title: audit.title,
    component: withAdminContext(AuditLog),
    access: adminWith("auditlog"),
    menu: { icon: "list", key: "a" },
  },
  {
    path: "/clients",
    title: audit.clients,
    component: withAdminContext(Clients),
    access: (session) => configuresWith("clienttype")(session) || adminWith("radius_sessions")(session),
    menu: { icon: "globe", key: "o" },
  },
  {
    path: "/my-second-factor",
    title: ownToken.title,
    component: OwnToken,
    access: isLocalAdmin,
  },
];
