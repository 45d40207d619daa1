import type { Configuration, EventSink } from "../access/index.js";
import { errorMessage, Fault } from "../base/fault.js";
import { parseFields } from "../base/fields.js";
import { KeyedMutex } from "../base/keyed-mutex.js";
import type { Origin } from "../base/origin.js";
import type { Secret } from "../base/secret.js";
import {
  type AcceptVerdict,
  type TokenSummary,
  type AuthProof,
  type LoginServices,
  rulesForAnyone,
  type Verdict,
} from "../login/index.js";
import { HIDE_REFILL_ERRORS } from "./actions.js";
import type { AuthItemResult } from "./application.js";
import { attachForOffline, issueOfflineItem, refillFields, refillOfflineItem } from "./offline-items.js";
import { offlineApplication } from "./applications/offline.js";
import { hasAttachmentToAnyMachine } from "./store.js";

const MAX_WAITING_PER_TOKEN = 16;
/** In these the token itself has just answered. */
const FRESH_PROOFS: readonly AuthProof[] = ["token", "challenge", "code_only"];

/** Hands offline codes to client machines, which ask for them without an admin's session. */
export class MachineClients {
  readonly #services: LoginServices;
  readonly #events: EventSink;
  readonly #refillLocks = new KeyedMutex(MAX_WAITING_PER_TOKEN);
  /** Spares the logins of a site without offline tokens a query. */
  readonly #servesAnyMachine = new WeakMap<Configuration, boolean>();

  constructor(services: LoginServices, events: EventSink) {
    this.#services = services;
    this.#events = events;
  }

  /** The offline codes that go with an accept. It never rejects, since the login stands whatever goes wrong here. */
  async offlineCodes(
    origin: Origin,
    verdict: Verdict,
    typed: Secret,
  ): Promise<AuthItemResult["item"] | undefined> {
    if (verdict.kind === "accept" && verdict.enrolled?.isForOffline)
      return this.#serveEnrolled(origin, verdict, verdict.enrolled, typed);
    if (verdict.kind !== "accept" || !verdict.token || !FRESH_PROOFS.includes(verdict.proof))
      return undefined;
    // They would be taken for codes that answer a challenge, and work without the PIN.
    if (verdict.endsFollowUp) return undefined;
    try {
      const services = this.#services;
      const configuration = await services.configuration.current();
      const servesAny =
        this.#servesAnyMachine.get(configuration) ??
        (await hasAttachmentToAnyMachine(services.database, offlineApplication.name));
      this.#servesAnyMachine.set(configuration, servesAny);
      if (!servesAny && configuration.definitions.machine_resolver.size === 0) return undefined;
      return await issueOfflineItem({ services, configuration }, origin, verdict, typed);
    } catch (error) {
      const fields = { serial: verdict.token.serial, problem: errorMessage(error) };
      this.#services.log.warn(fields, "a login got no offline codes");
      return undefined;
    }
  }

  /** A passkey that was enrolled within the login is attached to any machine, and handed out at once. */
  async #serveEnrolled(
    origin: Origin,
    verdict: AcceptVerdict,
    token: TokenSummary,
    typed: Secret,
  ): Promise<AuthItemResult["item"] | undefined> {
    const services = this.#services;
    try {
      await attachForOffline(services, origin, token.serial);
      const configuration = await services.configuration.refresh();
      return await issueOfflineItem({ services, configuration }, origin, { ...verdict, token }, typed);
    } catch (error) {
      services.log.warn(
        { serial: token.serial, problem: errorMessage(error) },
        "a new passkey does not work offline",
      );
      return undefined;
    }
  }

  /** One at a time for each token, so that parallel guesses cannot pass the lock. */
  async refill(origin: Origin, apiKey: Secret | undefined, input: unknown): Promise<AuthItemResult["item"]> {
    const given = parseFields(refillFields, input);
    try {
      return await this.#refillLocks.runExclusive(given.serial, () =>
        refillOfflineItem(this.#services, this.#events, { ...given, origin, apiKey }),
      );
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      const rules = rulesForAnyone(
        await this.#services.configuration.current(),
        origin,
        this.#services.now(),
      );
      throw rules.assuming(true).has(HIDE_REFILL_ERRORS)
        ? new Fault(error.code, "Failed offline token refill")
        : error;
    }
  }
}
