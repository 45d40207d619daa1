import type { Origin } from "../../base/origin.js";
import type { Random } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";
import {
  decryptSecretSetting,
  raiseRevision,
  readDefinitions,
  secretSettingAssociatedData,
  writeDefinition,
} from "../../config/index.js";
import { encryptText } from "../../crypto/index.js";
import {
  type Logins,
  type LoginServices,
  type PhoneApprovals,
  submitChallengeAnswer,
  type Verdict,
} from "../../login/index.js";
import { matchContextForName, PolicyRules } from "../../policy/index.js";
import { matchContextForUser } from "../../users/index.js";
import { DETAIL_ACTIONS } from "../actions/details.js";
import {
  type EndpointContext,
  type EndpointReply,
  type LoginOutcome,
  tokenAuditFacts,
  type TokenEndpoint,
} from "../endpoint.js";
import { withOwnerNotices } from "../owner-notices.js";
import { findTokenBySerial } from "../store/tokens.js";
import type { TokenType } from "../type.js";
import { activatePhoneToken } from "./enroll/phone-enrollment.js";

function toLoginOutcome(verdict: Verdict): LoginOutcome {
  if (verdict.kind === "accept") return "accepted";
  if (verdict.kind === "unavailable") return "unavailable";
  if (verdict.kind === "reject" && verdict.reason === "api_key_required") return "forbidden";
  return verdict.kind === "reject" && verdict.reason === "code_reused" ? "reused" : "rejected";
}

/** Gives the secret that is stored under `key` afterwards, which is another node's if that was first. */
async function storeSecretOnce(
  { database, keys, configuration, random }: LoginServices,
  key: string,
  make: (random: Random) => Secret,
): Promise<Secret> {
  const made = make(random);
  const value = await encryptText(keys, made, secretSettingAssociatedData(key));
  const before = await database.transaction(async (transaction) => {
    await raiseRevision(transaction);
    const definitions = await readDefinitions(transaction);
    if (!definitions.setting.get(key)?.isSealed)
      await writeDefinition(transaction, "setting", key, { value, isSealed: true });
    return definitions;
  });
  await configuration.refresh();
  return (await decryptSecretSetting(keys, before, key)) ?? made;
}

/** Runs the token types' anonymous endpoints, and gives them what they need from the layers above. */
export class TokenProtocols {
  readonly #services: LoginServices;
  readonly #logins: Logins;
  readonly #approvals: PhoneApprovals;

  constructor(services: LoginServices, logins: Logins, approvals: PhoneApprovals) {
    this.#approvals = approvals;
    this.#services = services;
    this.#logins = logins;
  }

  async answer(
    type: TokenType,
    endpoint: TokenEndpoint,
    origin: Origin,
    parameters: unknown,
  ): Promise<EndpointReply> {
    const context = await this.#buildContext(type, origin);
    try {
      return await endpoint.answer(parameters, context);
    } catch (error) {
      if (!(error instanceof Fault) || !context.rules.one(DETAIL_ACTIONS.hideEndpointErrors)) throw error;
      this.#services.log.info({ action: origin.action, problem: error.message }, "a request was refused");
      throw new Fault("invalid_input", "The request failed.");
    }
  }

  async #buildContext(type: TokenType, origin: Origin): Promise<EndpointContext> {
    const services = this.#services;
    const { database, tokenSecrets, keys, audit } = services;
    const configuration = await services.configuration.current();
    const { settings, realms, policies, definitions } = configuration;
    const now = services.now();
    const notices = { settings, by: { role: "user", address: origin.address }, now } as const;
    return {
      now,
      settings,
      realms,
      rules: new PolicyRules(policies, matchContextForName("", realms.names, origin, now)),
      async rulesFor({ owner, realms: tokenRealms }) {
        const user = owner && (await realms.findOwner(owner));
        return new PolicyRules(
          policies,
          user
            ? await matchContextForUser(user, configuration, origin, now)
            : matchContextForName("", tokenRealms, origin, now),
        );
      },
      origin,
      approvals: {
        list: (token) => this.#approvals.list(token),
        answer: (token, nonce, answer) => this.#approvals.answer(origin, token, nonce, answer),
      },
      database,
      tokenSecrets,
      secretSetting: (key) => decryptSecretSetting(keys, definitions, key),
      ownSecret: async (key, make) =>
        (await decryptSecretSetting(keys, definitions, key)) ?? storeSecretOnce(services, key, make),
      webPush: services.webPush,
      async findToken(serial) {
        const token = await findTokenBySerial(database, serial);
        return token?.type === type.name ? token : undefined;
      },
      checkLogin: async (serial, password) =>
        toLoginOutcome(await this.#logins.check({ origin, serial, password })),
      refuseLogin: async (problem) =>
        toLoginOutcome(await this.#logins.refuse({ origin, user: "", problem })),
      answerChallenge: (transactionId, answer) =>
        submitChallengeAnswer(services, origin, transactionId, answer),
      async activate(token, key, change) {
        const sealedKey = await tokenSecrets.encryptKey(token.serial, key);
        return audit.commit(async (transaction) => {
          const success = await withOwnerNotices(notices, transaction, (watched) =>
            activatePhoneToken(watched, token, { sealedKey, change }, now),
          );
          const detail = success ? "the app sent its key" : "the app came after its enrollment had ended";
          return {
            result: success,
            entries: [{ ...tokenAuditFacts(token), detail, time: now, origin, success }],
          };
        });
      },
      auditRefusal: (facts) =>
        audit.commit(() =>
          Promise.resolve({ result: undefined, entries: [{ ...facts, time: now, origin, success: false }] }),
        ),
      commit: (facts, change) =>
        audit.commit(async (transaction) => {
          await withOwnerNotices(notices, transaction, change);
          return { result: undefined, entries: [{ ...facts, time: now, origin, success: true }] };
        }),
    };
  }
}
