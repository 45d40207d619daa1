// EAP-GTC (RFC 3748 5.6): a prompt, and what the user types. It makes no keys.
import type { EapMethod } from "./method.js";
import { EapType } from "./packet.js";

const FIRST_PROMPT = "Password: ";

export const GTC: EapMethod = {
  type: EapType.Gtc,
  title: "EAP-GTC",
  async run(channel, host, name) {
    for (let prompt: Buffer = Buffer.from(await host.say(FIRST_PROMPT)); ;) {
      const outcome = await host.logIn({ kind: "password", name, password: await channel.exchange(prompt) });
      if (outcome.kind === "accept") return undefined;
      ({ prompt } = outcome);
    }
  },
};
