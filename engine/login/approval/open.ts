// Asking a phone, once the first factor is right. `phone.ts` takes its answer, and `check.ts` turns that into a result.
import { SECOND } from "../../base/duration.js";
import type { Write } from "../../db/index.js";
import { fillTemplate } from "../../delivery/index.js";
import { getTexts } from "../../languages/index.js";
import {
  afterPush,
  APPROVAL_ACTIONS,
  approvalTags,
  challengeProtocol,
  encodeBase32,
  findPauseEnd,
  getTokenType,
  MAX_UNANSWERED,
  saveUseWrite,
  type Token,
} from "../../tokens/index.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { challengeContext, hasOneTimeCodes } from "../checks/otp-check.js";
import { type LoginRefusal, onlyOne, type PromptPart, refusal } from "../checks/result.js";
import { getSentLanguage, say } from "../language.js";
import { type Approval, openApprovalWrite } from "../store/approvals.js";
import type { Hold } from "./held-logins.js";
import { identifyCaller } from "./join.js";
import { formatOrigin, toApprovalRequest } from "./request.js";
import {
  drawDisplayCode,
  drawOptions,
  findWaitMs,
  getLifetimeMs,
  isPhone,
  listMatchingActions,
} from "./terms.js";

const NONCE_BYTES = 20;
/** An application that polls has this long after the phone's time to finish the login. */
const FINISH_MS = 300 * SECOND;
const CHOICE_TAG = "{presence_answer}";
const CODE_PROMPT = "Please enter the code that your phone then shows.";

/** It needs no message and no question, so offering it beside a phone costs nothing. */
const showsOwnCodes = (token: Token): boolean =>
  getTokenType(token.type).kind === "code" && hasOneTimeCodes(token);

/**
 * Number matching makes a RADIUS device prompt, so the user may as well type a code there, whatever
 * `challenge_response` says. These are the tokens to offer beside `challenged`, if the first factor is theirs too.
 */
export function tokensBesidePhone(
  { request, rules, choice }: LoginAttempt,
  challenged: readonly Token[],
  usable: readonly Token[],
): Token[] {
  if (request.origin.clientName === undefined || choice || !challenged.some(isPhone)) return [];
  if (listMatchingActions(rules).length === 0) return [];
  return usable.filter((token) => showsOwnCodes(token) && !challenged.includes(token));
}

/** One text for a RADIUS device, where a phone and a code can both answer. */
const offerCode = (attempt: LoginAttempt, prompt: string, { display_code: code }: Approval): string =>
  code === ""
    ? `${say(attempt, "Type a code, or OK to use your phone.")} ${prompt}`
    : `${prompt} ${say(attempt, "A code of your token works too.")}`;

/** The token's part in the prompt, with what the user must match. */
function describePart(
  attempt: LoginAttempt,
  part: PromptPart,
  { choice, display_code: code, deadline }: Approval,
): PromptPart {
  const named =
    choice === "" || part.prompt.includes(CHOICE_TAG)
      ? part.prompt
      : `${part.prompt} ${say(attempt, `Please press: ${CHOICE_TAG}`)}`;
  const prompt = fillTemplate(named, { presence_answer: choice });
  return {
    ...part,
    expires: deadline,
    ...(choice !== "" && { choice }),
    ...(code === ""
      ? { prompt }
      : {
          prompt: `${prompt} ${say(attempt, CODE_PROMPT)}`,
          clientMode: "interactive",
          attributes: { hideResponseInput: false },
        }),
  };
}

/**
 * Those of `tokens` that take part in a new transaction. A paused phone takes none. A login that waits asks only
 * phones, since it cannot take a code meanwhile, unless number matching gives it a prompt first.
 */
export function selectForApproval(
  attempt: LoginAttempt,
  tokens: readonly Token[],
  canPrompt: boolean,
): readonly Token[] | LoginRefusal {
  const { now, rules } = attempt;
  const about = { token: onlyOne(tokens), isNoGuess: true };
  const matching = listMatchingActions(rules);
  if (matching.length > 0 && !canPrompt) {
    const detail = `a policy says ${matching.join(" and ")}, which needs a prompt that this client cannot show; no phone was asked`;
    return refusal("cannot_challenge", detail, about);
  }
  const ready = tokens.filter((token) => findPauseEnd(token, now) === undefined);
  const waits = findWaitMs(attempt) !== undefined;
  if (ready.some(isPhone))
    return ready.filter((token) => !waits || isPhone(token) || (matching.length > 0 && showsOwnCodes(token)));
  if (ready.length > 0 && canPrompt) return ready;
  const end = new Date(Math.min(...tokens.flatMap((token) => findPauseEnd(token, now) ?? []))).toISOString();
  const detail = `the first factor is right, but ${MAX_UNANSWERED} or more requests were not approved, so pushes are paused until ${end}`;
  return refusal("approval_paused", detail, about);
}

/** Opens the request for the phones among a new transaction's parts. */
export function openApproval(
  attempt: LoginAttempt,
  transactionId: string,
  parts: readonly PromptPart[],
): { parts: readonly PromptPart[]; writes: Write[]; hold?: Hold; text?: string } {
  const phones = parts.filter(({ token }) => isPhone(token));
  const [first] = phones;
  if (!first) return { parts, writes: [] };
  const { services, configuration, request, rules, now } = attempt;
  const { options, choice } = drawOptions(rules, services.random);
  const displayCode = drawDisplayCode(rules, services.random);
  const codeMessage =
    displayCode &&
    (rules.one(APPROVAL_ACTIONS.codeMessage)?.value ?? getTexts(getSentLanguage(attempt)).sent.codeOnPhone);
  // What must be matched is shown first. The answer to that prompt then waits.
  const waitMs = choice === "" && displayCode === "" ? findWaitMs(attempt) : undefined;
  const lifetimeMs = getLifetimeMs(attempt);
  const deadline = now + (waitMs ?? lifetimeMs);
  const hold =
    waitMs === undefined ? undefined : { transactionId, holder: services.held.newHolder(), deadline };
  const user = attemptUser(attempt);
  const approval: Approval = {
    transaction_id: transactionId,
    nonce: encodeBase32(services.random(NONCE_BYTES)),
    state: "pending",
    serial: "",
    holder: hold?.holder ?? "",
    ...identifyCaller(attempt),
    is_prompted: Number(!hold),
    login: attempt.login,
    realm: attempt.realm,
    resolver: user?.resolver ?? "",
    account: user ? attempt.key : "",
    origin: formatOrigin(request),
    prompt: "",
    options: options.join(),
    choice,
    display_code: displayCode,
    display_message: fillTemplate(
      codeMessage,
      approvalTags(challengeContext(attempt, first.token, transactionId)),
    ),
    created: now,
    deadline,
    expires: now + lifetimeMs + FINISH_MS,
  };
  const ring =
    ({ token, data }: PromptPart) =>
    async (): Promise<void> => {
      const { keys, database, webPush } = services;
      const context = {
        ...challengeContext(attempt, token, transactionId),
        definitions: configuration.definitions,
        keys,
        database,
        webPush,
      };
      await challengeProtocol(getTokenType(token.type))?.approval?.ring(
        toApprovalRequest(approval, token, data),
        context,
      );
    };
  const { prompt } = describePart(attempt, first, approval);
  const offersCode = request.origin.clientName !== undefined && phones.length < parts.length;
  const text = offersCode ? offerCode(attempt, prompt, approval) : undefined;
  return {
    text,
    parts: parts.map((part) =>
      phones.includes(part)
        ? { ...describePart(attempt, part, approval), keptUntil: approval.expires, ring: ring(part) }
        : part,
    ),
    writes: [
      openApprovalWrite({ ...approval, prompt: text ?? prompt }),
      // It also makes one of two nodes that open a request for one caller at once decide again, and join.
      ...phones.map(({ token }) => saveUseWrite(afterPush(token, now))),
    ],
    hold,
  };
}
