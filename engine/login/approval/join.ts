// A RADIUS device sends one login several times: as copies of a packet, as new requests, and by other methods.
// The phone rings for the first alone. A later one joins its request for approval, or shares the end that it has had.
import { hash } from "node:crypto";
import { SECOND } from "../../base/duration.js";
import { findOpenChallenges, type Token } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { challengeSubject } from "../challenge/transaction.js";
import { getPinMode } from "../checks/pin.js";
import { type ChallengePrompt, type LoginRefusal, refusal } from "../checks/result.js";
import { type Approval, changeApprovalWrite, findCallerApprovals } from "../store/approvals.js";
import { describeDecline, findOwnStation } from "./request.js";
import { findWaitMs, getLifetimeMs, isPhone, listMatchingActions } from "./terms.js";

/** A firewall that tries PAP, MS-CHAPv2 and CHAP in turn has sent them all this soon after the first reject. */
const OTHER_METHOD_MS = 10 * SECOND;

type Caller = Pick<Approval, "caller_key" | "packet_id" | "method">;

/** The key is empty over HTTP, where all users may have the application's address. */
export function identifyCaller(attempt: LoginAttempt): Caller {
  const { origin, packetId, hashed } = attempt.request;
  const { clientName, address, nasIdentifier } = origin;
  const station = findOwnStation(attempt.request);
  const terms = [getPinMode(attempt), listMatchingActions(attempt.rules)];
  const caller = [challengeSubject(attempt), clientName, address, nasIdentifier, station, terms];
  const isKnown = clientName !== undefined && (station ?? packetId) !== undefined;
  return {
    caller_key: isKnown ? hash("sha256", JSON.stringify(caller), "base64") : "",
    packet_id: packetId === undefined ? "" : hash("sha256", packetId, "base64"),
    method: hashed?.method ?? "PAP",
  };
}

const isCopy = (caller: Caller, approval: Approval): boolean =>
  caller.packet_id !== "" && caller.packet_id === approval.packet_id;

const isOpen = ({ state, deadline }: Approval, now: number): boolean =>
  (state === "pending" || state === "approved") && deadline > now;

/** For a request that is over. Undefined if this is a new login, such as the user's own next try. */
function refuseRepeat(caller: Caller, approval: Approval, now: number): LoginRefusal | undefined {
  const isByOtherMethod =
    approval.state !== "used" &&
    caller.method !== approval.method &&
    Math.abs(now - approval.deadline) <= OTHER_METHOD_MS;
  if (!isCopy(caller, approval) && !isByOtherMethod) return undefined;
  const repeats = `it repeats a login ${isByOtherMethod ? `by ${caller.method} ` : ""}and rings no phone`;
  const about = { isNoGuess: true };
  if (approval.state === "used") return refusal("superseded", `${repeats}: that one was accepted`, about);
  const decline = describeDecline(approval);
  return decline === undefined
    ? refusal("approval_timeout", `${repeats}: that one has ended`, about)
    : refusal("approval_declined", `${repeats}: ${decline}`, about);
}

function repeatPrompt(approval: Approval, phones: readonly Token[]): ChallengePrompt {
  const { transaction_id: transactionId, prompt, choice, deadline: expires } = approval;
  const parts = phones.map(
    (token) =>
      ({ token, prompt, data: "", clientMode: "poll", expires, ...(choice !== "" && { choice }) }) as const,
  );
  const detail = "it joins a request that is open already, and rings no phone";
  return { kind: "prompt", transactionId, text: prompt, parts, writes: [], detail };
}

/** Lets this login wait for a request that is open already. The login that held it so far ends as `superseded`. */
export function takeOverApproval(
  attempt: LoginAttempt,
  approval: Approval,
  phones: readonly Token[],
  waitMs: number,
): ChallengePrompt {
  const { held } = attempt.services;
  const { transaction_id: transactionId, created } = approval;
  const deadline = Math.min(attempt.now + waitMs, created + getLifetimeMs(attempt));
  const hold = {
    transactionId,
    holder: held.newHolder(),
    deadline,
    replaces: approval.holder,
    isAnswered: approval.state === "approved",
  };
  const writes = [
    changeApprovalWrite(approval, { holder: hold.holder, deadline }),
    ...held.wakeElsewhereWrites(approval),
  ];
  return { ...repeatPrompt(approval, phones), writes, hold };
}

/** Undefined if the login is to ring. `tokens` are those whose first factor it has shown. */
export async function joinApproval(
  attempt: LoginAttempt,
  tokens: readonly Token[],
): Promise<ChallengePrompt | LoginRefusal | undefined> {
  const { services, request, now } = attempt;
  const [caller, waitMs] = [identifyCaller(attempt), findWaitMs(attempt)];
  if (caller.caller_key === "" || waitMs === undefined) return undefined;
  const recent = await findCallerApprovals(services.database, caller, now - OTHER_METHOD_MS);
  for (const approval of recent) {
    const refused = isOpen(approval, now) ? undefined : refuseRepeat(caller, approval, now);
    if (refused) return refused;
  }

  // Without a calling station only a copy joins, since a thief's login could otherwise take the owner's approval.
  // The same goes for EAP with TLS: there the station is a MAC address, which anybody nearby can see and copy.
  const hasStation = findOwnStation(request) !== undefined && !request.tlsSession;
  for (const approval of recent.filter((it) => isOpen(it, now) && (hasStation || isCopy(caller, it)))) {
    const { transaction_id: id } = approval;
    const parts = await findOpenChallenges(services.database, id, challengeSubject(attempt), now);
    const asked = tokens.filter((token) => parts.some(({ serial }) => serial === token.serial));
    const phones = asked.filter(isPhone);
    if (phones.length === 0 || asked.length < parts.length) continue;
    return approval.is_prompted === 1
      ? repeatPrompt(approval, phones)
      : takeOverApproval(attempt, { ...approval, ...caller }, phones, waitMs);
  }
  return undefined;
}
