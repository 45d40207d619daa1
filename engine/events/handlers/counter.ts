import { Fault } from "../../base/fault.js";
import type { Write } from "../../db/index.js";
import { type EventFields, switchOption, TRUE_TEXT } from "../field.js";
import type { EventHandler, HandlerRun } from "../handler.js";
import {
  decrementEventCounterWrite,
  incrementEventCounterWrite,
  zeroEventCounterWrite,
} from "../store/counters.js";

function checkName(name: string): void {
  if (!/^\P{C}{1,80}$/u.test(name))
    throw new Fault("invalid_input", "may have up to 80 printable characters");
}

const options: EventFields = {
  counter_name: { type: "str", description: "The counter's name.", required: true, check: checkName },
};

function buildWrite({ action, options }: HandlerRun, name: string): Write {
  if (action === "increase_counter") return incrementEventCounterWrite(name);
  if (action === "reset_counter") return zeroEventCounterWrite(name);
  return decrementEventCounterWrite(name, options.allow_negative_values === TRUE_TEXT);
}

export const counterHandler: EventHandler = {
  name: "Counter",
  description: "Counts events.",
  defaultAction: "increase_counter",
  actions: () => ({
    increase_counter: { description: "Adds one to a counter.", options },
    decrease_counter: {
      description: "Takes one from a counter.",
      options: { ...options, allow_negative_values: switchOption("Lets it go below zero.") },
    },
    reset_counter: { description: "Puts a counter back to zero.", options },
  }),
  run(run) {
    const { counter_name: name = "" } = run.options;
    return Promise.resolve({ detail: `counter ${name}`, writes: [buildWrite(run, name)] });
  },
};
