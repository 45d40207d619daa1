// Whom a notification goes to.
import { findAdmin } from "../access/index.js";
import { Fault } from "../base/fault.js";
import type { DeliveryChannel } from "../delivery/index.js";
import { accountToUser, type User } from "../users/index.js";
import type { EventContext } from "./event-context.js";
import { splitCommaList, type TextMap } from "./field.js";
import { firstUserAttribute } from "./tags.js";

export const MAX_RECIPIENTS = 100;

type Person = User | Pick<User, "attributes">;
type Finder = (context: EventContext, which: string) => Promise<(Person | undefined)[]>;

async function findLocalAdmin({ services }: EventContext, name: string): Promise<Person[]> {
  const admin = await findAdmin(services.database, name);
  return admin ? [{ attributes: { email: admin.email, givenname: name } }] : [];
}

async function findCaller(context: EventContext): Promise<(Person | undefined)[]> {
  const { actor, configuration } = context.event;
  if (actor?.kind === "user") return [actor.user];
  if (actor?.kind !== "admin") return [];
  if (actor.realm === "") return findLocalAdmin(context, actor.name);
  return [await configuration.realms.find({ login: actor.name, realm: actor.realm })];
}

async function listRealmMembers({ event }: EventContext, realm: string): Promise<Person[]> {
  const members: Person[] = [];
  for (const resolver of event.configuration.realms.listResolvers(realm)) {
    const accounts = await resolver.ask((source) => source.search({ where: {}, limit: MAX_RECIPIENTS + 1 }));
    const users = accounts.map((account) => accountToUser(account, realm, resolver.name));
    members.push(...(await event.configuration.realms.withCustomAttributes(users)));
  }
  if (members.length <= MAX_RECIPIENTS) return members;
  throw new Fault("bad_configuration", `the realm ${realm} has more than ${MAX_RECIPIENTS} users`);
}

/** By the option `To`. The option `To KIND` says which. */
const FINDERS: Readonly<Record<string, Finder>> = {
  tokenowner: async (context) => [await context.user()],
  logged_in_user: findCaller,
  "admin realm": listRealmMembers,
  "internal admin": findLocalAdmin,
  email: (_, list) => Promise.resolve(splitCommaList(list).map((email) => ({ attributes: { email } }))),
};

/** By address. Someone without a usable one does not keep the others from being told. */
export async function findRecipients(
  context: EventContext,
  options: TextMap,
  channel: DeliveryChannel,
): Promise<Map<string, Person>> {
  const { To: kind = "" } = options;
  const recipients = new Map<string, Person>();
  for (const person of (await FINDERS[kind]?.(context, options[`To ${kind}`] ?? "")) ?? []) {
    const { data: address } = channel.addressField.safeParse(firstUserAttribute(person, channel.attribute));
    if (person && address !== undefined) recipients.set(address, person);
  }
  if (recipients.size > 0) return recipients;
  throw new Fault("not_found", `there is no ${kind} with a usable ${channel.attribute}`);
}
