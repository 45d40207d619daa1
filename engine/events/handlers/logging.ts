import { printable } from "../../base/network-problem.js";
import { checkTemplate, fillTemplate } from "../../delivery/index.js";
import type { EventHandler } from "../handler.js";
import { EVENT_TAGS, readTemplateTags } from "../tags.js";

const DEFAULT_NAME = "pi-eventlogger";
const DEFAULT_MESSAGE = "event={action} triggered";
const MAX_MESSAGE_LENGTH = 2000;
const LEVELS = { ERROR: "error", WARNING: "warn", INFO: "info", DEBUG: "debug" } as const;

export const loggingHandler: EventHandler = {
  name: "Logging",
  description: "Writes a line to the log.",
  actions: () => ({
    logging: {
      description: "Writes a line to the log.",
      options: {
        name: { type: "str", description: `The line's field logger; ${DEFAULT_NAME} by default.` },
        level: { type: "str", description: "INFO by default.", choices: () => Object.keys(LEVELS) },
        message: {
          type: "str",
          description: "The text, with {tags}.",
          check: (text) => checkTemplate(text, Object.keys(EVENT_TAGS)),
        },
      },
    },
  }),
  async run({ context, options: { name = DEFAULT_NAME, level = "INFO", message = DEFAULT_MESSAGE } }) {
    const whole = fillTemplate(message, await readTemplateTags(context, EVENT_TAGS, message));
    const text = printable(whole).slice(0, MAX_MESSAGE_LENGTH);
    const method = LEVELS[level as keyof typeof LEVELS];
    context.services.log[method]({ event: "event_handler_message", logger: name }, text);
    return { detail: text };
  },
};
