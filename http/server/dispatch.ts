import type { FastifyRequest } from "fastify";
import type { Actor, Caller } from "../../engine/access/index.js";
import { UncheckedInput } from "../../engine/access/operations/operation.js";
import { Fault } from "../../engine/base/fault.js";
import type { Network } from "../../engine/base/network.js";
import type { Origin } from "../../engine/base/origin.js";
import { Secret } from "../../engine/base/secret.js";
import type { Engine } from "../../engine/engine.js";
import { refuseTooManyHops } from "../../engine/events/index.js";
import { VIA_HEADER } from "../../engine/remote/index.js";
import { MAX_BODY_BYTES, MAX_PUBLIC_BODY_BYTES } from "./body.js";
import { claimedPath, type Hops, parseHops, readRemoteUser } from "./client-address.js";
import { HttpConditionData } from "./condition-data.js";
import { ApiFault } from "./errors.js";
import { forwardRequest } from "./forward.js";
import { readPageLanguage } from "./language.js";
import { mangleParameters, mangleReply } from "./mangle.js";
import type { Parameters } from "./parameters.js";
import type { Method, PublicRequest, Reply, Route, SignedInRoute } from "./route.js";

function readCredential({ headers }: FastifyRequest): Secret | undefined {
  const header = headers["pi-authorization"] ?? headers.authorization;
  return typeof header === "string" && header !== ""
    ? new Secret(header.replace(/^Bearer /i, ""))
    : undefined;
}

/** Where a plugin asks on someone else's behalf. */
const MAY_NAME_A_CLIENT = /^\/(validate\/|ttype\/|auth$)/;

export interface DispatchContext {
  readonly engine: Engine;
  readonly trustedProxies?: readonly Network[];
  readonly remoteUserHeader?: string;
}

export interface Incoming {
  readonly request: FastifyRequest;
  /** The one of the route's paths that it matched. */
  readonly path: string;
  readonly readParameters: (bodyLimit: number) => Promise<Parameters>;
}

/** A claim that `OverrideAuthorizationClient` does not allow is ignored. */
async function applyClientOverride(
  engine: Engine,
  origin: Origin,
  hops: Hops,
  { client }: Parameters,
): Promise<Origin> {
  const path = claimedPath(hops, client);
  const address = path.length > 1 ? (await engine.resolveClient(path))?.toString() : undefined;
  return address ? { ...origin, address, callingStation: address, isAddressNamed: true } : origin;
}

async function authenticate(
  engine: Engine,
  route: SignedInRoute,
  credential: Secret | undefined,
  origin: Origin,
): Promise<{ actor: Actor; credential: Secret }> {
  if (!credential) throw new ApiFault(401, 4033, "Authentication failure. Missing Authorization header.");
  const actor = await engine.sessions.authenticate(credential, origin);
  if (actor.kind === "user" && route.needs.user.length === 0) {
    throw new Fault("wrong_role", "You do not have the necessary role (['admin']) to access this resource!");
  }
  return { actor, credential };
}

async function chooseBodyLimit(
  engine: Engine,
  { bodyLimit, needs }: SignedInRoute,
  caller: Caller,
): Promise<number> {
  if (bodyLimit === undefined) return MAX_BODY_BYTES;
  const wanted = caller.actor.kind === "user" ? needs.user : needs.admin;
  return (await engine.sessions.hasAnyRight(caller, wanted)) ? bodyLimit : MAX_BODY_BYTES;
}

/** Hands a request to its route. Where a session is needed, the body is not read without one. */
export async function dispatch(
  { engine, trustedProxies = [], remoteUserHeader }: DispatchContext,
  route: Route,
  { request, path, readParameters }: Incoming,
): Promise<Reply> {
  const { headers } = request;
  const method = request.method as Method;
  const hops = parseHops(request.raw, trustedProxies);
  const address = hops.peer.toString();
  const direct = {
    action: `${method} ${path}`,
    address,
    callingStation: address,
    userAgent: headers["user-agent"],
    pageLanguage: readPageLanguage(headers),
    acceptLanguage: headers["accept-language"],
    data: new HttpConditionData(request, path, address),
    via: headers[VIA_HEADER]?.toString().split(","),
  };
  refuseTooManyHops(direct);
  async function read(bodyLimit: number): Promise<PublicRequest> {
    const parameters = await readParameters(bodyLimit);
    const sent = { ...direct, data: new HttpConditionData(request, path, address, parameters) };
    const origin = MAY_NAME_A_CLIENT.test(path)
      ? await applyClientOverride(engine, sent, hops, parameters)
      : sent;
    const remoteUser = readRemoteUser(request.raw, trustedProxies, remoteUserHeader);
    return { engine, origin, headers, parameters, remoteUser, credential: readCredential(request) };
  }
  if (route.access === "public") {
    const received = await read(MAX_PUBLIC_BODY_BYTES);
    const forwarded = await forwardRequest(route, { ...received, method, path });
    return mangleReply(route, received, forwarded ?? (await route.answer(received)));
  }
  const { actor, credential } = await authenticate(engine, route, readCredential(request), direct);
  const sent = await read(await chooseBodyLimit(engine, route, { actor, origin: direct }));
  // Rights, and the conditions of the policies that grant them, are checked on what will really be done.
  const parameters = await mangleParameters(route, sent, actor);
  const origin = { ...sent.origin, data: new HttpConditionData(request, path, address, parameters) };
  const received = { ...sent, parameters, origin };
  const caller = { actor, origin };
  const reply =
    (await forwardRequest(route, { ...received, method, path, actor })) ??
    (await route.answer({
      ...received,
      credential,
      caller,
      perform: (operation, input) => engine.perform(caller, operation, new UncheckedInput(input)),
    }));
  return mangleReply(route, received, reply, actor);
}
