import { HANDLER_SERVER_OPTIONS } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { switchOption } from "../field.js";
import type { EventHandler, HandlerAction } from "../handler.js";

const forward: HandlerAction = {
  description: "Lets another server answer in place of this one.",
  options: {
    [HANDLER_SERVER_OPTIONS.privacyidea_server]: {
      type: "str",
      description: "The other server.",
      required: true,
      choices: ({ definitions }) => [...definitions.privacyidea_server.keys()],
    },
    realm: { type: "str", description: "The user's realm there, if it has another name." },
    resolver: { type: "str", description: "The user's resolver there." },
    forward_client_ip: switchOption("Names the first client, which the other server must allow."),
    forward_authorization_token: switchOption("Passes on the caller's session or API key."),
  },
  check(_options, events, conditions) {
    const other = events.find((event) => event !== "validate_check");
    if (other === undefined) return;
    if (events.some((event) => ["auth", "register", "recover", "recover_reset"].includes(event)))
      throw new Fault(
        "invalid_input",
        "event: a sign-in, a registration or a password reset cannot be forwarded",
      );
    if (Object.keys(conditions).some((name) => /^(result|detail)_/.test(name)))
      throw new Fault(
        "invalid_input",
        `${other} is forwarded in place of the local call, so it has no result to test`,
      );
  },
};

/** It has no `run`, since it acts before the event: see `forwarding.ts`. */
export const federationHandler: EventHandler = {
  name: "Federation",
  description: "Forwards a request to another Watchword or privacyIDEA server.",
  positions: ["post"],
  actions: () => ({ forward }),
};
