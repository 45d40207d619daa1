import type { Awaitable } from "../../engine/base/awaitable.js";
import type { Log, Random } from "../../engine/base/environment.js";
import { Fault } from "../../engine/base/fault.js";
import { translate } from "../../engine/languages/index.js";
import type {
  AcceptVerdict,
  ChallengeVerdict,
  Logins,
  RejectVerdict,
  UnusableRequest,
  Verdict,
} from "../../engine/login/index.js";
import type { Charset } from "../clients/devices/charset.js";
import { unpackServerReply } from "../outbound/relay.js";
import type { ReplyRules } from "../reply/rules.js";
import type { Drop } from "../server/drops.js";
import type { RadiusAnswer, RadiusRequest } from "../server/request.js";
import { Code, Type } from "../wire/numbers.js";
import { type Attribute, encodedLength, hasAttribute } from "../wire/packet.js";
import { roomInReply } from "../wire/signing.js";
import { parseChapExchange } from "./chap/exchange.js";
import { RadiusConditionData } from "./condition-data.js";
import { parseLogin } from "./credentials.js";
import { type NamedLogin, unusableRequest } from "./login-request.js";
import { replyMessage } from "./reply-message.js";

/** One message for all reasons that would help someone who guesses passwords. */
const DENIED = "Access denied";
const NO_ECHO: Attribute = { type: Type.Prompt, value: Buffer.alloc(4) };

export interface AccessContext {
  readonly logins: Logins;
  readonly replyRules: ReplyRules;
  readonly log: Log;
  readonly random: Random;
}

type BuildMethodAttributes = (accept: AcceptVerdict) => readonly Attribute[];

const isReplyMessage = ({ type }: Attribute): boolean => type === Type.ReplyMessage;

function challengeAttributes(
  { prompt, transactionId, tokens, language }: ChallengeVerdict,
  charset: Charset | undefined,
): Attribute[] {
  const choice = tokens.find((token) => token.choice !== undefined)?.choice;
  const message = replyMessage(
    prompt,
    charset,
    choice && ` ${translate(language, `Please press: ${choice}`)}`,
  );
  return [message, { type: Type.State, value: Buffer.from(transactionId) }, NO_ECHO];
}

function acceptAttributes(
  accept: AcceptVerdict,
  { packet, client }: RadiusRequest,
  { replyRules, random }: AccessContext,
  buildMethodAttributes: BuildMethodAttributes,
): Attribute[] {
  const own = replyRules.attributesFor(accept, client.name, client.device.settings);
  // Only the server that checked an MS-CHAPv2 response can make the keys for it.
  const attributes = [
    ...(accept.upstreamReply
      ? unpackServerReply(accept.upstreamReply, own, packet, client.sharedSecret, random)
      : buildMethodAttributes(accept)),
    ...own,
  ];
  const [length, room] = [encodedLength(attributes), roomInReply(packet)];
  if (length > room) {
    throw new Fault(
      "bad_configuration",
      `the reply rules give ${length} bytes, and the packet holds ${room}`,
    );
  }
  // RFC 3579, 2.6.5 forbids it beside EAP. And a device may read its own meaning from a reply rule's Reply-Message.
  if (!accept.notice || hasAttribute(packet, Type.EapMessage) || own.some(isReplyMessage)) return attributes;
  // Another server's greeting gives way to the deadline.
  const withNotice = [
    ...attributes.filter((each) => !isReplyMessage(each)),
    replyMessage(accept.notice.text, client.device.settings.fallback_charset),
  ];
  return encodedLength(withNotice) > room ? attributes : withNotice;
}

function rejectAttributes(
  { disclosure, mayBeShown, message, language }: RejectVerdict,
  charset: Charset | undefined,
): Attribute[] {
  if (!disclosure.detail) return [];
  return [replyMessage(translate(language, mayBeShown === true ? message : DENIED), charset)];
}

function answerNonAccept(verdict: Verdict, { client }: RadiusRequest): RadiusAnswer | Drop {
  const charset = client.device.settings.fallback_charset;
  switch (verdict.kind) {
    case "challenge":
      return { code: Code.AccessChallenge, attributes: challengeAttributes(verdict, charset) };
    case "reject":
      if (verdict.reason === "superseded") return { cause: "superseded" };
      return {
        code: Code.AccessReject,
        attributes: rejectAttributes(verdict, charset),
        // That answers no guess, and the user is waiting for it.
        isDelayed: verdict.reason !== "approval_declined",
      };
    case "unavailable":
      if (verdict.backend === "delivery") return { cause: "undelivered", detail: verdict.message };
      return { cause: "unavailable", detail: `${verdict.backend}: ${verdict.message}` };
    case "accept":
      throw new Error("the engine accepted a request that it was to refuse");
  }
}

/** Asks the engine, and translates its verdict. `buildMethodAttributes` gives what the method adds to an Access-Accept. */
export function answerLogin(
  login: NamedLogin | UnusableRequest,
  request: RadiusRequest,
  context: AccessContext,
  buildMethodAttributes: BuildMethodAttributes = () => [],
): Promise<RadiusAnswer | Drop> {
  const { logins } = context;
  if ("problem" in login) return logins.refuse(login).then((refused) => answerNonAccept(refused, request));
  const data = new RadiusConditionData(request.packet, context.replyRules.dictionary);
  const { name, device } = request.client;
  const ignoresGroups = !context.replyRules.readsGroups(name, device.settings);
  const asked = { ...login, ignoresGroups, origin: { ...login.origin, data } };
  return logins
    .check(asked)
    .then((verdict) => answerVerdict(verdict, asked, request, context, buildMethodAttributes));
}

function answerVerdict(
  verdict: Verdict,
  login: NamedLogin,
  request: RadiusRequest,
  context: AccessContext,
  buildMethodAttributes: BuildMethodAttributes,
): Awaitable<RadiusAnswer | Drop> {
  const { logins, log } = context;
  const { name, device } = request.client;
  if (verdict.kind === "reject" && verdict.reason === "needs_pap") {
    const { method, alternative = "PAP" } = login.hashed ?? {};
    const fields = { client: request.client.name, user: login.user, method };
    log.warn(fields, `RADIUS login refused: this user's password can be checked only by ${alternative}`);
  }
  if (verdict.kind !== "accept") return answerNonAccept(verdict, request);
  // A rule that grants every user something must not grant it to the monitor.
  if (verdict.proof === "monitor") return { code: Code.AccessAccept, attributes: [] };

  try {
    if (login.ignoresGroups === true && context.replyRules.readsGroups(name, device.settings))
      throw new Fault("bad_configuration", "a reply rule for groups was added during the login");
    return {
      code: Code.AccessAccept,
      attributes: acceptAttributes(verdict, request, context, buildMethodAttributes),
    };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    // A missing attribute can grant more than was meant, such as a default VLAN or no filter.
    const { origin, user } = login;
    const problem = `the login was right, but its reply could not be built: ${error.message}`;
    log.error({ client: origin.clientName, user, problem }, "RADIUS login refused");
    return logins
      .refuse(unusableRequest(request, user, problem))
      .then((refused) => answerNonAccept(refused, request));
  }
}

/** Answers an Access-Request with PAP, CHAP or MS-CHAPv2. `EapServer` answers those with EAP. */
export function answerAccessRequest(
  request: RadiusRequest,
  context: AccessContext,
): Promise<RadiusAnswer | Drop> {
  const chap = parseChapExchange(request);
  const login = parseLogin(request, chap);
  if (typeof chap !== "object") return answerLogin(login, request, context);
  return answerLogin(login, request, context, () => chap.attributesForAccept(context.random)).then(
    (answer) => {
      if ("cause" in answer || answer.code !== Code.AccessReject) return answer;
      return { ...answer, attributes: [...answer.attributes, ...chap.attributesForReject(context.random)] };
    },
  );
}
