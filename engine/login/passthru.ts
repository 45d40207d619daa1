import { USERSTORE } from "../policy/catalogue.js";
import type { Ruling } from "../policy/rules.js";
import { closing, type OpenChallenge } from "../store/challenges.js";
import { type Attempt, checkUserPassword } from "./attempt.js";
import { challengesOf, refuseUnknownChallenge } from "./challenge.js";
import { type Finding, MESSAGES, refusal } from "./finding.js";
import { relayedPrompt } from "./prompt.js";
import { askRadiusServer } from "./radius-server.js";
import type { UpstreamAnswer } from "./upstream.js";

/** A relayed challenge's data is the server's name and its State, which stays with us. */
const relayed = (server: string): string => `${server} `;

function askUpstream(attempt: Attempt, name: string, challenge?: OpenChallenge): Promise<UpstreamAnswer> {
  const state = challenge && Buffer.from(challenge.data.slice(relayed(name).length), "base64");
  return askRadiusServer(attempt, name, { user: attempt.login, password: attempt.request.password, state });
}

async function passUpstream(attempt: Attempt, { value: server, policy }: Ruling<string>): Promise<Finding> {
  const challenge = (await challengesOf(attempt)).find(({ data }) => data.startsWith(relayed(server)));
  if (!challenge && attempt.request.transactionId !== undefined) return refuseUnknownChallenge();
  if (!challenge && attempt.request.password.reveal() === "") {
    return refusal("upstream_rejected", "an empty password is never passed on");
  }
  const answer = (attempt.asked.upstream ??= await askUpstream(attempt, server, challenge));
  const writes = challenge ? [closing(challenge)] : [];
  switch (answer.kind) {
    case "accept": {
      const message = `against RADIUS server ${server} due to '${policy}'`;
      return { kind: "evidence", proof: "upstream", message, tokens: [], writes };
    }
    case "challenge": {
      const next = relayedPrompt(attempt, answer.prompt, relayed(server) + answer.state.toString("base64"));
      return { ...next, writes: [...writes, ...next.writes] };
    }
    case "reject":
      return refusal("upstream_rejected", `the RADIUS server ${server} rejected the login`, { writes });
  }
}

/** `passthru`: someone else checks the password of a user who has no token. */
export async function passThrough(attempt: Attempt, ruling: Ruling<string>): Promise<Finding> {
  if (ruling.value !== USERSTORE) return passUpstream(attempt, ruling);
  if (attempt.request.transactionId !== undefined) return refuseUnknownChallenge();
  if ((await checkUserPassword(attempt, attempt.request.password)) === "right") {
    return {
      kind: "evidence",
      proof: "userstore",
      message: `against userstore due to '${ruling.policy}'`,
      tokens: [],
    };
  }
  const detail = "the user has no token, and the user store's password is wrong";
  return refusal("wrong_password", detail, { message: MESSAGES.no_token });
}
