import { Fault } from "../base/fault.js";
import { describeUnknownName } from "../base/suggest.js";
import type { EventHandler } from "./handler.js";
import { counterHandler } from "./handlers/counter.js";
import { federationHandler } from "./handlers/federation.js";
import { loggingHandler } from "./handlers/logging.js";
import { notificationHandler } from "./handlers/notification.js";
import { requestManglerHandler } from "./handlers/request-mangler.js";
import { responseManglerHandler } from "./handlers/response-mangler.js";
import { scriptHandler } from "./handlers/script.js";
import { tokenHandler } from "./handlers/token.js";
import { userAttributesHandler } from "./handlers/user-attributes.js";
import { webhookHandler } from "./handlers/webhook.js";

export const EVENT_HANDLERS: readonly EventHandler[] = [
  notificationHandler,
  tokenHandler,
  scriptHandler,
  counterHandler,
  federationHandler,
  webhookHandler,
  loggingHandler,
  userAttributesHandler,
  requestManglerHandler,
  responseManglerHandler,
];

/** In any letter case. */
export function getEventHandler(name: string): EventHandler {
  const handler = EVENT_HANDLERS.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (handler) return handler;
  const known = EVENT_HANDLERS.map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName("handler", name, known), {
    hint: `there are: ${known.join(", ")}`,
  });
}
