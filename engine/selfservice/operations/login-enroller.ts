// Makes the token, or the link, for someone who enrolls within a login. `engine/login/enrollment/` decides who does.
import { changesNeedToken } from "../../access/operations/second-factor.js";
import { Fault } from "../../base/fault.js";
import { Secret } from "../../base/secret.js";
import { getLinkBase, getPhoneUrl } from "../../delivery/index.js";
import type { LoginEnroller } from "../../login/index.js";
import type { ActionByRole } from "../../policy/index.js";
import {
  addressParameter,
  getTokenType,
  toUnsavedToken,
  typeActions,
  withOwner,
} from "../../tokens/index.js";
import { buildProvisionedKey, loadOtherTokens } from "../../tokens/operations/enroll/enrollment-key.js";
import { generateSerial, newToken } from "../../tokens/operations/enroll/new-token.js";
import { addLinkWrite, createLinkCode, linkFragment } from "../store/enrollment-links.js";

/** The user may have to type it. It works for 15 minutes at most. */
const LINK_CODE_LENGTH = 14;
const DESCRIPTION = "Enrolled during a login";

const addKey: LoginEnroller["addKey"] = async (
  { services, configuration, rules, now },
  user,
  blank,
  address,
) => {
  const { random, keys, tokenSecrets } = services;
  const { settings, definitions } = configuration;
  const [type, { serial }] = [getTokenType(blank.type), blank];
  const callerValue = <Value>(action: ActionByRole<Value>): Value | undefined =>
    rules.one(action.user)?.value;
  const parameters: Record<string, unknown> = {
    genkey: true,
    [addressParameter(type) ?? "address"]: address,
  };
  for (const [name, action] of Object.entries(typeActions(type).fixed))
    parameters[name] = callerValue(action);
  const planned = type.enroll(parameters, {
    ...{ settings, definitions, now, serial, rules, random, callerValue },
    owner: user,
    phoneUrl: getPhoneUrl(services, settings),
    selfService: { oldInfo: {} },
  });
  const issuing = {
    keys,
    isUnlimited: false,
    managesCas: false,
    loadOtherTokens: () => loadOtherTokens(services, blank),
  };
  const { key, otpLength, info, handout } = (await planned.issue?.(issuing)) ?? planned;
  const sealedKey = key ? await tokenSecrets.encryptKey(serial, key) : "";
  const token = { ...blank, sealedKey, otpLength, info: { ...blank.info, ...info } };
  const forApp = key && buildProvisionedKey({ ...toUnsavedToken(token), user }, key, rules);
  return { token, link: forApp?.uri ?? handout?.link?.uri, detail: handout?.detail };
};

const createLink: LoginEnroller["createLink"] = (
  { services, configuration, now },
  user,
  { token, shownSerial, expires },
) => {
  const base = getLinkBase(services, configuration.settings);
  if (!base) throw new Fault("bad_configuration", "http.public_url is not set, so there is no link to give");
  const code = createLinkCode(services.random, LINK_CODE_LENGTH);
  const { login, realm, resolver, id } = user;
  const terms = {
    owner: { realm, resolver, id },
    login,
    type: token.type,
    isForFirstToken: shownSerial === undefined,
    fromLogin: { mark: token.serial, shownSerial },
  };
  return { url: new Secret(`${base}/${linkFragment(code)}`), write: addLinkWrite(code, terms, now, expires) };
};

export const loginEnroller: LoginEnroller = {
  changesNeedToken: (attempt, user) => changesNeedToken({ ...attempt, origin: attempt.request.origin }, user),
  needsPage({ rules }, type) {
    const { twoStep } = typeActions(type);
    return twoStep !== undefined && rules.one(twoStep.user)?.value === "force";
  },
  newToken({ services, configuration: { settings }, now }, user, type) {
    const blank = newToken(settings, type, generateSerial(settings, services.random, type.serialPrefix), now);
    return withOwner({ ...blank, description: DESCRIPTION }, user, now);
  },
  addKey,
  createLink,
};
