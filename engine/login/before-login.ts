// The event handlers that run before a login: first the RequestManglers, then the others.
import type { Event, MangledRequest } from "../access/index.js";
import { type PolicyAction, PolicyRules, type PolicySet } from "../policy/index.js";
import { AUTHENTICATION_ACTIONS } from "./actions.js";
import type { LoginAttempt } from "./attempt.js";
import { getPinMode } from "./checks/pin.js";
import { buildLoginEvent } from "./decision.js";
import { identifyLogin } from "./identify/identify.js";
import type { LoginRequest } from "./request.js";

export interface RequestMangling {
  isUsed(event: Pick<Event, "configuration" | "event">): boolean;
  mangleRequest(event: Event, parameters: MangledRequest["parameters"]): Promise<MangledRequest>;
}

/** In these, something other than a password vouches for the name, or a right over it has been checked already. */
const isNameBinding = (request: LoginRequest): boolean =>
  request.user === undefined ||
  request.isVouchedFor === true ||
  request.confirmsSession === true ||
  (request.certificate ?? request.trigger ?? request.device?.monitor) !== undefined;

const asText = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

const WITHOUT_PROOF = new Set<PolicyAction>([
  AUTHENTICATION_ACTIONS.passOnNoUser,
  AUTHENTICATION_ACTIONS.passOnNoToken,
]);

/** Whoever is led to another account must prove to be that user, or a mangler could turn any password into an accept. */
function requireProof(attempt: LoginAttempt): LoginAttempt {
  const { configuration, request, rules, subject } = attempt;
  const policies: Pick<PolicySet, "withAction"> = {
    withAction: (action, context) =>
      WITHOUT_PROOF.has(action) ? [] : configuration.policies.withAction(action, context),
  };
  return {
    ...attempt,
    // A sign-in has a narrower set of policies already.
    rules: request.forSession === true ? rules : new PolicyRules(policies, rules.context, rules.applied),
    // Without `ownsAddress`: the name is no longer the address that the user typed.
    subject: subject.kind === "user" ? { kind: "user", user: subject.user } : subject,
  };
}

/** The login of the account that the manglers say is meant. `sent` is the request before any policy `mangle`. */
export async function mangleLogin(
  manglers: RequestMangling,
  attempt: LoginAttempt,
  sent: LoginRequest,
  isResumed: boolean,
): Promise<LoginAttempt> {
  const event = buildLoginEvent(attempt, attempt.configuration);
  if (isNameBinding(sent) || !manglers.isUsed(event)) return attempt;
  const { user, realm, resolver, transactionId } = sent;
  const name = event.event === "auth" ? "username" : "user";
  const { parameters, by } = await manglers.mangleRequest(event, {
    ...{ [name]: user, realm, resolver },
    transaction_id: isResumed ? undefined : transactionId,
  });
  if (by.length === 0) return attempt;
  const mangled = await identifyLogin(attempt.services, {
    ...sent,
    user: asText(parameters[name]),
    realm: asText(parameters.realm),
    resolver: asText(parameters.resolver),
    transactionId: isResumed ? transactionId : asText(parameters.transaction_id),
  });
  for (const title of by) mangled.rules.applied.add(`event:${title}`);
  // As under the policy `mangle`, a client's own realm is checked against the name that the device saw.
  const request = { ...mangled.request, user, realm };
  const isSameAccount =
    mangled.key === attempt.key &&
    mangled.realm === attempt.realm &&
    mangled.subject.kind === attempt.subject.kind;
  return isSameAccount
    ? { ...mangled, request, subject: attempt.subject }
    : requireProof({ ...mangled, request });
}

export const buildEventBeforeLogin = (attempt: LoginAttempt, isFlood: boolean): Event => ({
  ...buildLoginEvent(attempt, attempt.configuration),
  beforeLogin: { asksForPassword: getPinMode(attempt) === "userstore", isFlood },
});
