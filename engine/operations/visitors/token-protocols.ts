import { Fault } from "../../fault.js";
import type { LoginServices } from "../../login/attempt.js";
import { takeAnswer } from "../../login/poll.js";
import type { Logins } from "../../login/request.js";
import type { Origin } from "../../origin.js";
import { Rules } from "../../policy/rules.js";
import { situationOfName } from "../../policy/situation.js";
import type { Secret } from "../../secret.js";
import { appIdSetting, facets } from "../../tokens/fido/u2f.js";
import type { Fields } from "../../tokens/yubico/signature.js";
import { finishTiqr, tiqrMetadata } from "./tiqr-protocol.js";
import { Visit } from "./visit.js";
import { verifyYubikey, type YubicoVerdict } from "./yubico-protocol.js";

/** What apps and clients ask in a token type's own protocol, without signing in. */
export class TokenProtocols {
  readonly #services: LoginServices;
  readonly #logins: Logins;

  constructor(services: LoginServices, logins: Logins) {
    this.#services = services;
    this.#logins = logins;
  }

  async verifyYubikey(origin: Origin, asked: Fields): Promise<YubicoVerdict> {
    return verifyYubikey(await this.#visit(origin), this.#logins, asked);
  }

  async tiqrMetadata(origin: Origin, input: unknown): Promise<object> {
    return tiqrMetadata(await this.#visit(origin), input);
  }

  async finishTiqr(origin: Origin, input: unknown): Promise<void> {
    return finishTiqr(await this.#visit(origin), input);
  }

  takeAnswer(origin: Origin, transactionId: string, answer: Secret): ReturnType<typeof takeAnswer> {
    return takeAnswer(this.#services, origin, transactionId, answer);
  }

  /** The pages at which U2F keys may be used. */
  async u2fFacets(origin: Origin): Promise<string[]> {
    const { configuration, now } = await this.#visit(origin);
    const appId = configuration.settings.get(appIdSetting);
    if (appId === undefined)
      throw new Fault("bad_configuration", `U2F needs the setting ${appIdSetting.key}`);
    const rules = new Rules(
      configuration.policies,
      situationOfName("", configuration.realms.names, origin, now),
    );
    return [...new Set([...rules.all(facets).flat(), new URL(appId).origin])];
  }

  async #visit(origin: Origin): Promise<Visit> {
    return new Visit(this.#services, await this.#services.configuration.current(), origin);
  }
}
