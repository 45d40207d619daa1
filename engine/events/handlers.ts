import { Fault } from "../fault.js";
import { unknownName } from "../suggest.js";
import type { Handler } from "./handler.js";
import { counter } from "./handlers/counter.js";
import { federation } from "./handlers/federation.js";
import { notification } from "./handlers/notification.js";
import { script } from "./handlers/script.js";
import { token } from "./handlers/token.js";
import { webhook } from "./handlers/webhook.js";

export const HANDLERS: readonly Handler[] = [notification, token, script, counter, federation, webhook];

/** In any letter case. */
export function handlerNamed(name: string): Handler {
  const handler = HANDLERS.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (handler) return handler;
  const known = HANDLERS.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("handler", name, known), {
    hint: `there are: ${known.join(", ")}`,
  });
}
