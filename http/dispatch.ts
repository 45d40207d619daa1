import type { FastifyRequest } from "fastify";
import type { Engine } from "../engine/engine.js";
import { parseAddress } from "../engine/network.js";
import { Unchecked } from "../engine/operations/operation.js";
import type { Origin } from "../engine/origin.js";
import { Secret } from "../engine/secret.js";
import { ApiFault } from "./errors.js";
import { parametersOf } from "./parameters.js";
import type { Answer, BareAnswer, Route } from "./route.js";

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

/** Hands a request to its route. An admin route is never reached without a valid session. */
export async function dispatch(
  engine: Engine,
  route: Route,
  path: string,
  request: FastifyRequest,
): Promise<Answer | BareAnswer> {
  const origin = originOf(request, path);
  const credential = credentialOf(request);
  if (route.access === "public")
    return route.answer({ engine, origin, credential, parameters: parametersOf(request) });
  if (!credential) throw new ApiFault(401, 4033, "Authentication failure. Missing Authorization header.");
  const caller = { actor: await engine.sessions.actorOf(credential), origin };
  return route.answer({
    parameters: parametersOf(request),
    perform: (operation, input) => engine.perform(caller, operation, new Unchecked(input)),
  });
}
