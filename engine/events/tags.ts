// The values that `{tags}` in a text stand for.
import type { Event } from "../access/index.js";
import { getLinkBase, listTemplateTags } from "../delivery/index.js";
import type { User } from "../users/index.js";
import type { EventContext } from "./event-context.js";
import { twoDigits } from "./times.js";

export type TagReaders = Readonly<
  Record<string, (context: EventContext) => string | undefined | Promise<string | undefined>>
>;

/** The first, where the user store has several. */
export const firstUserAttribute = (
  user: Pick<User, "attributes"> | undefined,
  name: string,
): string | undefined => [user?.attributes[name] ?? []].flat()[0];

export function describeCaller({ actor }: Event): { name: string; realm: string; role: string } | undefined {
  if (!actor) return undefined;
  if (actor.kind === "user") return { name: actor.user.login, realm: actor.user.realm, role: "user" };
  return { name: actor.name, realm: actor.kind === "admin" ? actor.realm : "", role: "admin" };
}

/** The order matters: Edge's User-Agent also says Chrome, and Chrome's also says Safari. */
const BROWSERS = Object.entries({
  edge: "Edg",
  opera: "OPR/",
  firefox: "Firefox/",
  chrome: "Chrome/",
  safari: "Safari/",
});

/** For a client that is no browser, its first word. */
function parseBrowserName(userAgent = ""): string | undefined {
  return BROWSERS.find(([, mark]) => userAgent.includes(mark))?.[0] ?? /^[\w.-]+/.exec(userAgent)?.[0];
}

const userTag = (name: string) => async (context: EventContext) =>
  firstUserAttribute(await context.user(), name);

const localTimeTag =
  (separator: string, parts: (date: Date) => number[]) =>
  ({ event }: EventContext) =>
    parts(new Date(event.time)).map(twoDigits).join(separator);

export const EVENT_TAGS = {
  event: ({ event }) => event.event,
  action: ({ event }) => event.origin.action.replace(/^[A-Z]+ (?=\/)/, ""),
  message: ({ event: { result } }) => result?.error ?? result?.message,
  reason: ({ event }) => event.reason,
  admin: ({ event }) => describeCaller(event)?.name,
  realm: ({ event }) => describeCaller(event)?.realm,
  serial: (context) => context.serial(),
  tokentype: (context) => context.tokenType(),
  username: async (context) => (await context.name()).login,
  userrealm: async (context) => (await context.name()).realm,
  // The names that privacyIDEA's webhooks have for four of these.
  logged_in_user: ({ event }) => describeCaller(event)?.name,
  token_serial: (context) => context.serial(),
  token_owner: async (context) => (await context.name()).login,
  user_realm: async (context) => (await context.name()).realm,
  user: userTag("givenname"),
  givenname: userTag("givenname"),
  surname: userTag("surname"),
  // Never the request's Host header, which its sender chooses.
  url: ({ services, event }) => getLinkBase(services, event.configuration.settings),
  time: localTimeTag(":", (at) => [at.getHours(), at.getMinutes(), at.getSeconds()]),
  date: localTimeTag("-", (at) => [at.getFullYear(), at.getMonth() + 1, at.getDate()]),
  client_ip: ({ event }) => event.origin.address,
  client_name: ({ event }) => event.origin.clientName,
  calling_station: ({ event }) => event.origin.callingStation,
  ua_browser: ({ event }) => parseBrowserName(event.origin.userAgent),
  ua_string: ({ event }) => event.origin.userAgent?.slice(0, 500),
} satisfies TagReaders;

export async function readTags(
  context: EventContext,
  readers: TagReaders,
  names: readonly string[],
): Promise<Record<string, string>> {
  const values: Record<string, string> = {};
  for (const [name, read] of Object.entries(readers)) {
    if (names.includes(name)) values[name] = (await read(context)) ?? "";
  }
  return values;
}

/** Only those that the template uses, since some cost a question to the user store. */
export const readTemplateTags = (
  context: EventContext,
  readers: TagReaders,
  template: string,
): Promise<Record<string, string>> => readTags(context, readers, listTemplateTags(template));
