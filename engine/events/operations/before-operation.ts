// Handlers act with every right. So before an operation, they learn only of a user or token that the caller may touch.
import { type Actor, ANYWHERE, type Event, isPermission, type RightTarget } from "../../access/index.js";
import type { DeclaredInput, OperationCall } from "../../access/operations/call.js";
import { findTokenBySerial } from "../../tokens/index.js";
import { isTokenHidden, toRightTarget } from "../../tokens/operations/token-access.js";
import { parseUserName } from "../../users/operations/find-user.js";

type Subject = Pick<Event, "user" | "login" | "realm" | "resolver" | "serial" | "tokenType">;
type RightCheck = (target: RightTarget) => boolean;

function buildRightCheck(call: OperationCall, actor: Actor, { right }: DeclaredInput): RightCheck {
  if (right === undefined) return () => actor.kind === "local";
  const choices = [right].flat();
  return (target) => choices.some((each) => (isPermission(each) ? call.may(each, target) : !call.self));
}

async function findNamedUser(
  call: OperationCall,
  may: RightCheck,
  { user: typed, realm, resolver }: Partial<Record<string, string>>,
): Promise<Subject | undefined> {
  const name =
    call.self ?? (typed === undefined ? undefined : parseUserName(call, typed, { realm, resolver }));
  if (!name) return {};
  const user = call.self ?? (await call.configuration.realms.find(name));
  // A user who is yet to be added has only a name.
  if (!may(user ?? { ...ANYWHERE, realm: name.realm, login: name.login })) return undefined;
  const known = user ?? name;
  return { user, login: known.login, realm: known.realm, resolver: known.resolver };
}

async function findNamedToken(
  call: OperationCall,
  may: RightCheck,
  serial: string | undefined,
): Promise<Subject | undefined> {
  const token = serial === undefined ? undefined : await findTokenBySerial(call.services.database, serial);
  // A spare that a user asks for is not theirs yet.
  if (!token || (call.self && !token.owner)) return {};
  const user = token.owner ? await call.configuration.realms.findOwner(token.owner) : undefined;
  if (isTokenHidden(call, token) || !may(toRightTarget({ ...token, user }))) return undefined;
  return { serial: token.serial, tokenType: token.type };
}

/** What the operation will be about. Undefined if it is going to be refused for its input or for want of a right. */
export async function findPermittedSubject(
  call: OperationCall,
  actor: Actor,
  wanted: DeclaredInput,
  input: unknown,
): Promise<Subject | undefined> {
  const may = buildRightCheck(call, actor, wanted);
  const { success, data } = wanted.input.safeParse(input);
  if (!success) return undefined;
  const texts = Object.fromEntries(
    Object.entries(data ?? {}).filter((entry): entry is [string, string] => typeof entry[1] === "string"),
  );
  // What names no user or token may still be about the whole installation, as a policy is.
  const isAboutUsers = /^(token|user|validate|bypass|enrollment|lockout|machine)_/.test(wanted.event ?? "");
  if (!may(isAboutUsers ? ANYWHERE : [])) return undefined;
  const user = await findNamedUser(call, may, texts);
  const token = user && (await findNamedToken(call, may, texts.serial));
  if (!user || !token) return undefined;
  // A serial that names no token must not let a handler fall back on the user's only one.
  const namesNoToken = texts.serial !== undefined && token.serial === undefined;
  return { ...user, ...token, ...(namesNoToken && { serial: "" }) };
}
