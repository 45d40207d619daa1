import type { Event } from "../access/index.js";
import type { Secret } from "../base/secret.js";
import type { Services } from "../login/index.js";
import {
  explainUnbound,
  findTokenBySerial,
  findTokensByOwner,
  isSecondFactor,
  liftExpiredLock,
  type Token,
} from "../tokens/index.js";
import type { User } from "../users/index.js";

/** The people and the token that an event is about. Each is looked up once, and only if it is asked for. */
export class EventContext {
  /** The PIN that a handler of this event has drawn, for a later one to send to the user. */
  newPin: Secret | undefined;
  #user: Promise<User | undefined> | undefined;
  #token: Promise<Token | undefined> | undefined;

  constructor(
    readonly services: Services,
    readonly event: Event,
  ) {}

  /** The user whom the call named, or else the owner of the token that it named. */
  user(): Promise<User | undefined> {
    return (this.#user ??= this.#findUser());
  }

  /** The token that the call named, or else the user's only one in the realm. */
  token(): Promise<Token | undefined> {
    return (this.#token ??= this.#findToken());
  }

  /** After a handler has changed it. */
  forgetToken(): void {
    this.#token = undefined;
  }

  /** Undefined also for a user whose tokens cannot be found, whom no handler may take for one without a token. */
  async userTokens(): Promise<Token[] | undefined> {
    const user = await this.user();
    if (!user) return undefined;
    const { database } = this.services;
    const tokens = (await findTokensByOwner(database, user)).filter(({ realms }) =>
      realms.includes(user.realm),
    );
    const mayHaveMore =
      !tokens.some(isSecondFactor) && (await explainUnbound(database, this.event.configuration, user));
    return mayHaveMore ? undefined : tokens;
  }

  /** Serial, type and name come from the event if it has them, so they are known of a deleted token too. */
  async serial(): Promise<string | undefined> {
    return this.event.serial ?? (await this.token())?.serial;
  }

  async tokenType(): Promise<string | undefined> {
    return this.event.tokenType ?? (await this.token())?.type;
  }

  async name(): Promise<{ login?: string; realm?: string }> {
    const { login, realm } = this.event;
    return (login ? undefined : await this.user()) ?? { login, realm };
  }

  async #findUser(): Promise<User | undefined> {
    const { user, login, realm, resolver, serial, configuration } = this.event;
    if (user) return user;
    if (login && realm) return configuration.realms.find({ login, realm, resolver });
    const owner = serial === undefined ? undefined : (await this.token())?.owner;
    return owner ? configuration.realms.findOwner(owner) : undefined;
  }

  async #findToken(): Promise<Token | undefined> {
    const { serial, time, configuration } = this.event;
    const [token, second] =
      serial === undefined
        ? ((await this.userTokens()) ?? [])
        : [await findTokenBySerial(this.services.database, serial)];
    return token && !second ? liftExpiredLock(token, time, configuration.settings) : undefined;
  }
}
