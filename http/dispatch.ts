import type { FastifyRequest } from "fastify";
import type { Caller } from "../engine/access/actor.js";
import type { Engine } from "../engine/engine.js";
import { Fault } from "../engine/fault.js";
import { parseAddress } from "../engine/network.js";
import { Unchecked } from "../engine/operations/operation.js";
import type { Origin } from "../engine/origin.js";
import { Secret } from "../engine/secret.js";
import { readBody } from "./body.js";
import { ApiFault } from "./errors.js";
import { parametersOf } from "./parameters.js";
import type { Reply, Route } from "./route.js";

function credentialOf({ headers }: FastifyRequest): Secret | undefined {
  const header = headers["pi-authorization"] ?? headers.authorization;
  return typeof header === "string" && header !== ""
    ? new Secret(header.replace(/^Bearer /i, ""))
    : undefined;
}

function originOf({ method, socket, headers }: FastifyRequest, path: string): Origin {
  const address = parseAddress(socket.remoteAddress ?? "")?.toString();
  // Without an address, a policy that is limited to some clients would not apply.
  if (address === undefined) throw new ApiFault(400, 905, "The connection has closed.");
  return { action: `${method} ${path}`, address, userAgent: headers["user-agent"] };
}

/** Hands a request to its route. Where a session is needed, the body is not read without one. */
export async function dispatch(
  engine: Engine,
  route: Route,
  path: string,
  request: FastifyRequest,
): Promise<Reply> {
  const { headers } = request;
  const origin = originOf(request, path);
  const credential = credentialOf(request);
  const read = async () => parametersOf(request, await readBody(request.raw, route.bodyLimit));
  if (route.access === "public")
    return route.answer({ engine, origin, headers, credential, parameters: await read() });
  if (!credential) throw new ApiFault(401, 4033, "Authentication failure. Missing Authorization header.");
  const caller: Caller = { actor: await engine.sessions.actorOf(credential, origin), origin };
  if (caller.actor.kind === "user" && route.needs.user.length === 0) {
    throw new Fault("wrong_role", "You do not have the necessary role (['admin']) to access this resource!");
  }
  return route.answer({
    engine,
    origin,
    headers,
    credential,
    caller,
    parameters: await read(),
    perform: (operation, input) => engine.perform(caller, operation, new Unchecked(input)),
  });
}
