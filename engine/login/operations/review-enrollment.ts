// What `doctor` needs to know of the policies with `enroll_via_multichallenge`. It goes by their realms alone.
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { getLinkBase, getPhoneUrl } from "../../delivery/index.js";
import type { PolicyAction } from "../../policy/index.js";
import {
  addressParameter,
  challengeProtocol,
  ENROLLMENT_ACTIONS,
  getTokenType,
  isApprovedOnPhone,
  type PolicyLookup,
  type TokenType,
} from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../actions.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "../enrollment/actions.js";

const sharesRealm = (one: readonly string[], other: readonly string[]): boolean =>
  [one, other].some((list) => list.length === 0 || list.some((item) => !/^[\w.-]+$/.test(item))) ||
  one.some((realm) => other.includes(realm));

/** What the admin must do before tokens of this type can be enrolled, if anything. */
function describeLack(
  { services, configuration }: OperationCall,
  type: TokenType,
  rules: PolicyLookup,
): string | undefined {
  const { settings } = configuration;
  const phoneUrl = getPhoneUrl(services, settings);
  if (type.isSetUp?.(settings, rules, phoneUrl) !== false) return undefined;
  if (isApprovedOnPhone(type))
    return phoneUrl.startsWith("https:") ? undefined : "set phones.public_url in watchword.toml";
  return addressParameter(type) === undefined
    ? "give the enrollment policies webauthn_relying_party_id and webauthn_relying_party_name"
    : `name a server in the setting ${type.name}.identifier`;
}

export const reviewLoginEnrollment = operation(noInput, (call) => {
  call.requireLocal();
  const { policies, definitions, settings } = call.configuration;
  const found = policies.withAction(LOGIN_ENROLLMENT_ACTIONS.type).map(({ name, body, values }) => {
    const nearby = (action: PolicyAction) =>
      policies.withAction(action).filter((other) => sharesRealm(body.realm, other.body.realm));
    const all = <Value>(action: PolicyAction<Value>): Value[] =>
      nearby(action).map((other) => other.values.get(action) as Value);
    const rules: PolicyLookup = {
      all,
      one: (action) => all(action).map((value) => ({ value }))[0],
      has: (action) => all(action).length > 0,
    };
    const { passthru } = AUTHENTICATION_ACTIONS;
    const rollouts = [...definitions.rollout.values()].filter(
      (rollout) =>
        rollout.state !== "draft" &&
        rollout.passthru === USERSTORE &&
        sharesRealm(body.realm, [rollout.realm]),
    );
    const type = getTokenType(String(values.get(LOGIN_ENROLLMENT_ACTIONS.type)));
    return {
      name,
      type: type.name,
      byPassword: [
        ...nearby(passthru).flatMap((other) =>
          other.values.get(passthru) === USERSTORE ? `the policy ${other.name}` : [],
        ),
        ...rollouts.map((rollout) => `the roll-out ${rollout.name}`),
      ],
      hasNoBaseline: !rules.has(ENROLLMENT_ACTIONS.changesNeedToken),
      lack: describeLack(call, type, rules),
      needsHttp: challengeProtocol(type)?.needsHttp === true,
    };
  });
  return { policies: found, hasLinks: Boolean(getLinkBase(call.services, settings)) };
});
