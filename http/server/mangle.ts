// The event handlers RequestMangler and ResponseMangler. The request of a login is mangled by the engine itself.
import type { Actor, EventName, EventResult } from "../../engine/access/index.js";
import type { HttpEvent } from "../../engine/events/index.js";
import type { Answer, Reply } from "./answer.js";
import type { Parameters } from "./parameters.js";
import type { PublicRequest, Route } from "./route.js";

const nonEmptyText = (value: unknown): string | undefined =>
  typeof value === "string" && value !== "" ? value : undefined;

/** A request as the conditions of event handlers see it. No right over its user or token has been checked. */
export function describeRequest(
  event: EventName,
  { origin, parameters }: PublicRequest,
  actor?: Actor,
): HttpEvent {
  const self = actor?.kind === "user" ? actor.user : undefined;
  return {
    ...{ event, origin, actor },
    login: self?.login ?? nonEmptyText(event === "auth" ? parameters.username : parameters.user),
    realm: self?.realm ?? nonEmptyText(parameters.realm),
    serial: nonEmptyText(parameters.serial),
  };
}

export function mangleParameters(
  { event }: Route,
  request: PublicRequest,
  actor: Actor,
): Promise<Parameters> | Parameters {
  const { engine, parameters } = request;
  return event
    ? engine.events.manglers.mangleHttpRequest(describeRequest(event, request, actor), parameters)
    : parameters;
}

function describeResult(event: EventName, { value, detail, authentication }: Answer): EventResult {
  const verdict = authentication === "DECLINED" ? "REJECT" : authentication;
  const success = event === "validate_triggerchallenge" ? "CHALLENGE" : "ACCEPT";
  return {
    value: verdict ? verdict === success : value !== false,
    authentication: verdict,
    message: nonEmptyText(detail?.message),
  };
}

async function mangleAnswer(
  event: EventName,
  request: PublicRequest,
  answer: Answer,
  actor?: Actor,
): Promise<Answer> {
  const { value, detail, authentication, beside } = answer;
  const asked = describeRequest(event, request, actor);
  const about = {
    ...asked,
    serial: nonEmptyText(detail?.serial) ?? asked.serial,
    result: describeResult(event, answer),
  };
  const mangled = await request.engine.events.manglers.mangleResponse(about, {
    ...beside,
    result: { value },
    detail,
  });
  const {
    result,
    detail: newDetail,
    ...rest
  } = mangled as { result: Pick<Answer, "value">; detail: Answer["detail"] };
  return { value: result.value, authentication, detail: newDetail, beside: rest };
}

/** An error, a file and a bare status stay as they are. */
export function mangleReply(
  { event }: Route,
  request: PublicRequest,
  reply: Reply,
  actor?: Actor,
): Promise<Reply> | Reply {
  const isDue =
    event !== undefined && "value" in reply && request.engine.events.manglers.changesResponses(event);
  return isDue ? mangleAnswer(event, request, reply, actor) : reply;
}
