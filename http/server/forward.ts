// The event handler Federation, for the calls that are no login.
import type { Actor } from "../../engine/access/index.js";
import { Fault } from "../../engine/base/fault.js";
import type { Answer } from "./answer.js";
import { ApiFault } from "./errors.js";
import { describeRequest } from "./mangle.js";
import type { Method, PublicRequest, Route } from "./route.js";

const AUTHENTICATIONS = ["ACCEPT", "CHALLENGE", "REJECT", "DECLINED"] as const;

/** Dots would lead to another of the other server's routes, however they are encoded. */
function encodePathSegment(name: string, value: string): string {
  if (/^\.\.?$/.test(value))
    throw new Fault("invalid_input", `${name}: cannot be forwarded as part of a path`);
  return encodeURIComponent(value);
}

export interface ForwardableRequest extends PublicRequest {
  readonly method: Method;
  /** The one of the route's paths that it matched. */
  readonly path: string;
  readonly actor?: Actor;
}

/** The other server's answer, if a definition forwards the request. A login is forwarded by the engine itself. */
export async function forwardRequest(
  { event }: Route,
  request: ForwardableRequest,
): Promise<Answer | undefined> {
  if (event === undefined || event === "validate_check" || event === "auth") return undefined;
  const { engine, actor, method, parameters, credential } = request;
  const reply = await engine.events.forwarding.request(describeRequest(event, request, actor), () => {
    if (Object.values(parameters).some((value) => Buffer.isBuffer(value)))
      throw new Fault("invalid_input", "a file cannot be forwarded to another server");
    const path = request.path.replace(/<(\w+)>/g, (_, name: string) =>
      encodePathSegment(name, String(parameters[name])),
    );
    return { method, path, parameters, authorization: credential };
  });
  if (!reply) return undefined;
  const { result, detail, auth_items } = reply.envelope;
  if (!result.status) {
    const { code = 903, message = "The other server gave no reason." } = result.error ?? {};
    throw new ApiFault(Math.max(reply.status, 400), code, message);
  }
  return {
    value: result.value,
    authentication: AUTHENTICATIONS.find((each) => each === result.authentication),
    detail: { ...detail, origin: reply.origin },
    beside: { auth_items },
  };
}
