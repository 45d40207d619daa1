import type { Configuration } from "../../access/index.js";
import { andThen, type Awaitable } from "../../base/awaitable.js";
import { MatchBudget } from "../../base/pattern.js";
import { Secret } from "../../base/secret.js";
import { matchContextForName, type PolicyAction, PolicyRules, type PolicySet } from "../../policy/index.js";
import {
  ENROLLMENT_ACTIONS,
  findPasskeySerials,
  findTokenBySerial,
  tokenConditionData,
} from "../../tokens/index.js";
import {
  isPossibleLogin,
  type Match,
  matchContextForUser,
  personKey,
  type User,
  type UserName,
} from "../../users/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS } from "../actions.js";
import type { LoginAttempt, LoginServices, LoginSubject } from "../attempt.js";
import { type LoginRequest, namelessCredential } from "../request.js";
import { findOwnCertificate } from "./certificate-token.js";

type AttemptBase = Pick<LoginAttempt, "services" | "configuration" | "request" | "now">;

interface Identity {
  readonly subject: LoginSubject;
  readonly login: string;
  readonly realms: readonly string[];
}

const toIdentity = (user: User): Identity => ({
  subject: { kind: "user", user },
  login: user.login,
  realms: [user.realm],
});

function findInvalidNameReason(
  { realms }: Configuration,
  { login, realm, resolver }: UserName,
): string | undefined {
  if (!isPossibleLogin(login)) return "the name is blank, too long, or holds control characters";
  if (realm === "") return "the name has no realm, and there is no default realm";
  if (!realms.has(realm)) return `there is no realm '${realm}'`;
  if (realms.listResolvers(realm).length === 0) return `the realm ${realm} has no resolver`;
  // A caller who picks the resolver could pick one that lacks the user.
  return resolver === undefined
    ? undefined
    : `the user is not in a resolver '${resolver}' of the realm ${realm}`;
}

/** Whether the name, as the device saw it, is this user's mail address and names nobody else. */
async function ownsAddress(
  { configuration: { realms }, request }: AttemptBase,
  { user, name }: Match,
): Promise<boolean> {
  if (name.login !== request.user?.trim()) return false;
  const meant = await realms.find(realms.parseName(name.login));
  return !meant || personKey(meant) === personKey(user);
}

/** Groups cost a directory further searches. Any roll-out or event handler is taken to read them. */
const needsGroups = ({ request, configuration: { policies, definitions } }: AttemptBase): boolean =>
  request.ignoresGroups !== true ||
  request.device?.requiredGroups !== undefined ||
  policies.readsGroups ||
  definitions.rollout.size > 0 ||
  definitions.event_handler.size > 0;

function identifyName(start: AttemptBase, name: UserName): Awaitable<Identity> {
  const { configuration, request } = start;
  return andThen(configuration.realms.match(name, !needsGroups(start)), (match) => {
    if (!match) return identifyStranger(configuration, name);
    const { user } = match;
    if (!name.asMailAddress || !request.device || request.realm === undefined) return toIdentity(user);
    return ownsAddress(start, match).then((owns): Identity => ({
      ...toIdentity(user),
      subject: { kind: "user", user, ownsAddress: owns },
    }));
  });
}

function identifyStranger(configuration: Configuration, name: UserName): Identity {
  const detail = findInvalidNameReason(configuration, name);
  const subject: LoginSubject = detail
    ? { kind: "unresolvable", reason: "unknown_user", detail }
    : { kind: "unknownUser" };
  return { subject, login: name.login, realms: [name.realm] };
}

async function identifySerial({ services, configuration }: AttemptBase, serial: string): Promise<Identity> {
  const token = isPossibleLogin(serial) ? await findTokenBySerial(services.database, serial) : undefined;
  if (!token) {
    const subject = {
      kind: "unresolvable",
      reason: "unknown_token",
      detail: "no token has this serial",
    } as const;
    return { subject, login: "", realms: [] };
  }
  if (!token.owner) return { subject: { kind: "ownerless_token", serial }, login: "", realms: token.realms };
  const owner = await configuration.realms.findOwner(token.owner);
  if (owner) return toIdentity(owner);
  const subject = {
    kind: "unresolvable",
    reason: "unknown_user",
    detail: "the token's owner no longer exists",
  } as const;
  return { subject, login: "", realms: [token.owner.realm] };
}

async function identifyPasskey(start: AttemptBase, credentialId: string): Promise<Identity> {
  const serials = await findPasskeySerials(start.services.database, credentialId);
  const [serial, other] = serials;
  if (serial !== undefined && other === undefined) return identifySerial(start, serial);
  const detail = other ? `the passkeys ${serials.join(", ")} have one id` : "no passkey has this id";
  return { subject: { kind: "unresolvable", reason: "unknown_token", detail }, login: "", realms: [] };
}

function loadRules(
  start: AttemptBase,
  { subject, login, realms }: Identity,
  applied: Set<string>,
): Awaitable<PolicyRules> {
  const { configuration, request, now } = start;
  const matching =
    subject.kind === "user"
      ? matchContextForUser(subject.user, configuration, request.origin, now)
      : matchContextForName(login, realms, request.origin, now);
  const { policies } = configuration;
  const { serial = "" } = request;
  return andThen(matching, (context) => {
    const rules = new PolicyRules(
      request.forSession === true ? filterSignInPolicies(policies) : policies,
      context,
      applied,
    );
    if (!policies.readsTokens || !isPossibleLogin(serial)) return rules;
    const finding = findTokenBySerial(start.services.database, serial);
    return finding.then((token) => (token ? rules.with({ token: tokenConditionData(token) }) : rules));
  });
}

function applyMangle(rules: PolicyRules, field: "user" | "pass" | "realm", text: string): string {
  const budget = new MatchBudget();
  return rules
    .all(AUTHENTICATION_ACTIONS.mangle)
    .reduce((at, rule) => (rule.field === field ? rule.apply(at, budget) : at), text);
}

const REWRITING_ACTIONS = [
  AUTHENTICATION_ACTIONS.setRealm,
  AUTHORIZATION_ACTIONS.setRealm,
  AUTHENTICATION_ACTIONS.mangle,
];

/** Applies `set_realm`, `setrealm` and `mangle`, which are matched on the name as it was typed. */
async function rewriteCredentials(
  start: AttemptBase,
  typed: string,
  applied: Set<string>,
): Promise<[UserName, Secret]> {
  const { configuration, request } = start;
  const { realms } = configuration;
  const name = realms.parseName(typed, request);
  const rewriting = REWRITING_ACTIONS.flatMap((action) => configuration.policies.withAction(action));

  // Asking the user store here only where a policy needs it keeps one realm's outage from reaching another.
  const needsUser =
    name.asMailAddress !== undefined ||
    rewriting.some(({ body }) => body.user.length > 0 || body.resolver.length > 0) ||
    rewriting.some((policy) => policy.hasConditionOn("account"));
  const identity: Identity = needsUser
    ? await identifyName(start, name)
    : { subject: { kind: "unknownUser" }, login: name.login, realms: [name.realm] };
  const rules = await loadRules(start, identity, applied);
  const asked = rules.one(AUTHORIZATION_ACTIONS.setRealm)?.value ?? request.realm;
  // A session or a proxy has named one account, and its namesake in another realm is somebody else.
  const isNameFixed = request.confirmsSession === true || request.isVouchedFor === true;
  const forced = isNameFixed ? undefined : rules.one(AUTHENTICATION_ACTIONS.setRealm)?.value;
  const realm = forced ?? (asked === undefined ? undefined : applyMangle(rules, "realm", asked));
  const password = new Secret(applyMangle(rules, "pass", request.password.reveal()));
  return [
    realms.parseName(applyMangle(rules, "user", typed), { realm, resolver: request.resolver }),
    password,
  ];
}

function buildSubjectKey({ subject, login, realms }: Identity): string {
  if (subject.kind === "user") return personKey(subject.user);
  return subject.kind === "ownerless_token" ? `token:${subject.serial}` : `name:${login}@${realms.join()}`;
}

/** Finds out who is logging in and which policies apply. It checks no password and writes nothing. */
export function identifyLogin(services: LoginServices, request: LoginRequest): Awaitable<LoginAttempt> {
  return andThen(services.configuration.current(), (configuration) =>
    identify({ services, configuration, request, now: services.now() }),
  );
}

/** Undefined for another CA's certificate, which goes by the name that came with it. */
async function identifyCertificate(start: AttemptBase, pem: string): Promise<Identity | undefined> {
  const own = await findOwnCertificate(start, pem);
  if (!own) return undefined;
  if (own.token) return identifySerial(start, own.token.serial);
  const detail = "the certificate has no token: it is revoked, or was never uploaded";
  const subject = { kind: "unresolvable", reason: "unknown_token", detail } as const;
  return { subject, login: start.request.user ?? "", realms: [] };
}

function identify(start: AttemptBase): Awaitable<LoginAttempt> {
  const { certificate } = start.request;
  if (!certificate) return identifyAs(start, undefined);
  return identifyCertificate(start, certificate.pem).then((owner) => identifyAs(start, owner));
}

/** Without a `known` identity, it goes by the request's name or serial. */
function identifyAs(start: AttemptBase, known: Identity | undefined): Awaitable<LoginAttempt> {
  const { configuration, request } = start;
  const { user = "", password } = request;
  const applied = new Set<string>();
  const identifying = known ?? identifyNameless(start);
  if (identifying) return finishAttempt(start, identifying, password, applied);
  if (!configuration.policies.usesAny(REWRITING_ACTIONS)) {
    const name = configuration.realms.parseName(user, request);
    return finishAttempt(start, identifyName(start, name), password, applied);
  }
  return rewriteCredentials(start, user, applied).then(([name, mangled]) =>
    finishAttempt(start, identifyName(start, name), mangled, applied),
  );
}

/** Undefined for a request that names its user. */
function identifyNameless(start: AttemptBase): Promise<Identity> | undefined {
  const { request } = start;
  if (request.user === undefined && request.serial !== undefined)
    return identifySerial(start, request.serial);
  const credentialId = namelessCredential(request);
  return credentialId === undefined ? undefined : identifyPasskey(start, credentialId);
}

function finishAttempt(
  start: AttemptBase,
  identifying: Awaitable<Identity>,
  password: Secret,
  applied: Set<string>,
): Awaitable<LoginAttempt> {
  return andThen(identifying, (identity) =>
    andThen(loadRules(start, identity, applied), (rules) => buildAttempt(start, identity, rules, password)),
  );
}

function buildAttempt(
  { services, configuration, request, now }: AttemptBase,
  identity: Identity,
  rules: PolicyRules,
  password: Secret,
): LoginAttempt {
  return {
    services,
    configuration,
    request: password === request.password ? request : { ...request, password },
    now,
    subject: identity.subject,
    key: buildSubjectKey(identity),
    login: identity.login,
    realm: identity.realms[0] ?? "",
    rules,
    // A copy that replaces a field is far cheaper than one that adds it.
    lockout: undefined,
    asked: {},
  };
}

const NOT_AT_SIGN_IN = new Set<PolicyAction>([
  // These pass someone who has not shown who they are.
  AUTHENTICATION_ACTIONS.passOnNoUser,
  AUTHENTICATION_ACTIONS.passOnNoToken,
  AUTHENTICATION_ACTIONS.authCache,
  ENROLLMENT_ACTIONS.autoAssignment,
  // As in privacyIDEA, these concern only devices and applications. `login_mode` says who may sign in.
  AUTHORIZATION_ACTIONS.authorized,
  AUTHENTICATION_ACTIONS.passthruAssign,
  // These make up for devices and applications.
  AUTHENTICATION_ACTIONS.mangle,
  AUTHORIZATION_ACTIONS.setRealm,
  AUTHORIZATION_ACTIONS.apiKeyRequired,
]);

const filterSignInPolicies = (policies: PolicySet): Pick<PolicySet, "withAction"> => ({
  withAction: (action, context) => (NOT_AT_SIGN_IN.has(action) ? [] : policies.withAction(action, context)),
});
