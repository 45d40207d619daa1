import { parseDuration } from "../base/duration.js";
import { Pattern } from "../base/pattern.js";
import { clientFilter, OriginClient } from "../policy/index.js";
import {
  AWAITING_CLIENT,
  AWAITING_CODE,
  isTokenLocked,
  mayHaveOwner,
  TOKEN_TYPES,
  tokenInfo,
} from "../tokens/index.js";
import {
  compileCounterTest,
  compileInfoTest,
  compileNumberTest,
  type EventCondition,
  resultCondition,
  resultFlagCondition,
  resultTextCondition,
  tokenCondition,
  tokenFlagCondition,
  tokenNumberCondition,
} from "./condition.js";
import { realmNames, resolverNames, splitCommaList } from "./field.js";

/** Those that cost no look-up come first, and are tested first. */
export const EVENT_CONDITIONS: Readonly<Record<string, EventCondition>> = {
  result_value: resultFlagCondition(
    "The login was accepted, or the operation did its work.",
    ({ value }) => value,
  ),
  result_status: resultFlagCondition("The reply is no error.", ({ error }) => error === undefined),
  result_authentication: resultCondition(
    {
      type: "multi",
      description: "The login's verdict is one of these.",
      choices: () => ["ACCEPT", "CHALLENGE", "REJECT"],
    },
    (text) => (result) => splitCommaList(text).includes(result.authentication ?? ""),
  ),
  detail_message: resultTextCondition(
    "The reply's message holds a match, such as 'wrong otp pin'.",
    "message",
  ),
  detail_error_message: resultTextCondition("The reply is an error whose message holds a match.", "error"),
  logged_in_user: {
    type: "str",
    description: "The caller's role. A command is an admin's, and a login a user's.",
    choices: () => ["admin", "user"],
    check:
      (role) =>
      ({ event: { actor } }) =>
        role === (actor && actor.kind !== "user" ? "admin" : "user"),
  },
  client_ip: {
    type: "str",
    description: "The client is among these addresses, networks or RADIUS clients. ! excludes one.",
    check(text) {
      const matches = clientFilter(splitCommaList(text));
      return ({ event }) => matches(new OriginClient(event.origin));
    },
  },
  realm: {
    type: "multi",
    description: "The user's realm is one of these.",
    choices: realmNames,
    check: (text) => async (context) => splitCommaList(text).includes((await context.name()).realm ?? ""),
  },
  resolver: {
    type: "multi",
    description: "The user's resolver is one of these.",
    choices: resolverNames,
    check: (text) => async (context) => splitCommaList(text).includes((await context.user())?.resolver ?? ""),
  },
  user_info: {
    type: "str",
    description: "An attribute of the user: KEY == VALUE, KEY < VALUE or KEY > VALUE.",
    check(text) {
      const holds = compileInfoTest(text);
      return async (context) => {
        const user = await context.user();
        return user !== undefined && holds({ ...user.attributes, username: user.login }, context.event.time);
      };
    },
  },
  counter: {
    type: "str",
    description: "A counter of the Counter handler: NAME == N, NAME < N or NAME > N.",
    check: compileCounterTest,
  },
  serial: {
    type: "regexp",
    description: "The token's serial begins with a match.",
    check(text) {
      const pattern = new Pattern(`^(?:${new Pattern(text).source})`);
      return async (context) => {
        const serial = await context.serial();
        return serial !== undefined && pattern.occursIn(serial);
      };
    },
  },
  tokentype: {
    type: "multi",
    description: "The token is of one of these types.",
    choices: () => TOKEN_TYPES.map(({ name }) => name),
    check: (text) => async (context) => splitCommaList(text).includes((await context.tokenType()) ?? ""),
  },
  tokenrealm: tokenCondition(
    { type: "multi", description: "The token is in one of these realms.", choices: realmNames },
    (text) => (token) => splitCommaList(text).some((realm) => token.realms.includes(realm)),
  ),
  tokenresolver: tokenCondition(
    {
      type: "multi",
      description: "A realm of the token has one of these resolvers.",
      choices: resolverNames,
    },
    (text) =>
      (token, { event: { configuration } }) =>
        token.realms
          .flatMap((realm) => configuration.realms.listResolvers(realm))
          .some(({ name }) => splitCommaList(text).includes(name)),
  ),
  rollout_state: tokenCondition(
    {
      type: "str",
      description: "How far the token's enrollment is.",
      choices: () => [AWAITING_CLIENT, AWAITING_CODE, "enrolled"],
    },
    (text) => (token) => text === (token.info.rollout_state ?? "enrolled"),
  ),
  failcounter: tokenNumberCondition("The token's fail counter", ({ failures }) => failures),
  token_locked: tokenFlagCondition("The token's fail counter is at its maximum.", isTokenLocked),
  token_has_owner: tokenFlagCondition("The token is assigned to a user.", ({ owner }) => owner !== null),
  token_validity_period: tokenFlagCondition(
    "The token is within its validity period.",
    ({ validFrom, validUntil }, { event: { time } }) =>
      time >= (validFrom ?? time) && time <= (validUntil ?? time),
  ),
  otp_counter: tokenNumberCondition("The token's counter", ({ counter }) => counter),
  count_auth: tokenNumberCondition("The token's logins", ({ attempts }) => attempts),
  count_auth_success: tokenNumberCondition("The token's accepted logins", ({ successes }) => successes),
  count_auth_fail: tokenNumberCondition(
    "The token's failed logins",
    ({ attempts, successes }) => attempts - successes,
  ),
  last_auth: tokenCondition(
    { type: "str", description: "The token's last accepted login is longer ago than this, such as 180d." },
    (text) => {
      const span = parseDuration(text);
      return ({ lastUsed }, { event }) => lastUsed !== null && event.time - lastUsed > span;
    },
  ),
  tokeninfo: tokenCondition(
    { type: "str", description: "KEY == VALUE, KEY < VALUE or KEY > VALUE. The value may be like {now}-5d." },
    (text) => {
      const holds = compileInfoTest(text);
      return (token, { event }) => holds(tokenInfo(token), event.time);
    },
  ),
  user_token_number: {
    type: "str",
    description: "The user's tokens in the realm: N, <N or >N.",
    check(text) {
      const holds = compileNumberTest(text);
      return async (context) => {
        const tokens = await context.userTokens();
        return tokens !== undefined && holds(tokens.length);
      };
    },
  },
  // A user store that is down throws, so an outage makes no orphans.
  token_is_orphaned: tokenFlagCondition(
    "The token's owner no longer exists.",
    async ({ owner, ...token }, { services, event: { configuration } }) =>
      owner !== null &&
      !(await configuration.realms.findOwner(owner)) &&
      !(await mayHaveOwner(services.database, configuration, { ...token, owner })),
  ),
};
