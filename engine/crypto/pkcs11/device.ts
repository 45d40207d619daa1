import { SECOND } from "../../base/duration.js";
import type { Environment } from "../../base/environment.js";
import { Fault, Outage } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";
import { KEY_BYTES } from "../cipher.js";
import { readPinFile } from "../secret-file.js";
import type { Pkcs11Reply, Pkcs11Request } from "./child.js";
import { Pkcs11Process } from "./connection.js";
import {
  type HsmAbility,
  type HsmKeyWish,
  hsmPinName,
  type Pkcs11KeyAddress,
  type Pkcs11TokenAddress,
} from "./device-key.js";

const RECONNECT_MS = 2 * SECOND;

/** One PKCS#11 token. It connects at its first use, and again after any failure. */
export class Pkcs11Device {
  readonly pinName: string;
  readonly #address: Pkcs11TokenAddress;
  readonly #secrets: Map<string, Secret>;
  readonly #environment: Environment;
  /** Never tried again unasked: a few wrong PINs block a token. */
  readonly #refusedPins = new Set<string>();
  #connection: Pkcs11Process | undefined;
  #attempt: { readonly at: number; readonly outcome: Promise<unknown>; isOver: boolean } | undefined;
  #isClosed = false;

  constructor(address: Pkcs11TokenAddress, secrets: Map<string, Secret>, environment: Environment) {
    this.pinName = hsmPinName(address);
    this.#address = address;
    this.#secrets = secrets;
    this.#environment = environment;
  }

  get lacksPin(): boolean {
    return !this.#live() && typeof this.#pin() === "string";
  }

  async connect(): Promise<Pkcs11Process> {
    const connection = this.#live() ?? (await this.#reconnect().then(() => this.#live()));
    if (connection) return connection;
    throw this.#outage(this.#connection?.problem ?? "it is closed");
  }

  /** Tries a PIN that a person gave, once. */
  async unlock(pin: Secret): Promise<void> {
    const refusal = await this.#login(pin);
    if (refusal) throw new Fault("invalid_input", `the ${this.pinName} was refused: ${refusal}`);
    this.#refusedPins.delete(pin.reveal());
    this.#secrets.set(this.pinName, pin);
    this.#attempt = undefined;
  }

  /** Generates the key if it is to be new, and finds a mechanism that works with it. */
  async choose(wish: HsmKeyWish): Promise<HsmAbility> {
    const { ability } = await this.#ask({
      method: "choose",
      wish,
      seed: this.#environment.random(KEY_BYTES),
    });
    if (!ability) throw this.#outage("it named no mechanism");
    return ability;
  }

  /** Undoes `choose`. It follows a failure, so it does not wait out the pause before a new connection. */
  async destroy(label: string): Promise<void> {
    this.#attempt = undefined;
    await this.#ask({ method: "destroy", label });
  }

  async check(key: Pkcs11KeyAddress): Promise<void> {
    await this.#ask({ method: "check", key });
  }

  /** Encrypts a key of 32 bytes. */
  async wrap(key: Pkcs11KeyAddress, data: Buffer): Promise<Buffer> {
    const { data: wrapped } = await this.#ask({
      method: "wrap",
      key,
      data,
      seed: this.#environment.random(KEY_BYTES),
    });
    if (!wrapped) throw this.#outage("it encrypted nothing");
    return wrapped;
  }

  /** Undefined if `data` is damaged, or was wrapped by another key. */
  async unwrap(key: Pkcs11KeyAddress, data: Buffer): Promise<Buffer | undefined> {
    return (await this.#ask({ method: "unwrap", key, data, seed: this.#environment.random(KEY_BYTES) })).data;
  }

  close(): void {
    this.#isClosed = true;
    this.#connection?.end("it is closed");
  }

  #live(): Pkcs11Process | undefined {
    return this.#connection?.problem === undefined ? this.#connection : undefined;
  }

  /** Callers share one attempt, and for a while its failure. */
  async #reconnect(): Promise<void> {
    const [last, now] = [this.#attempt, this.#environment.now()];
    if (last && (!last.isOver || Math.abs(now - last.at) < RECONNECT_MS)) {
      await last.outcome;
      return;
    }
    const pin = this.#pin();
    if (typeof pin === "string") throw new Outage("locked_keys", `the keys are locked: ${pin}`);
    const outcome = this.#login(pin).then((refusal) => {
      if (refusal) throw new Outage("locked_keys", `the ${this.pinName} was refused: ${refusal}`);
    });
    const attempt = (this.#attempt = { at: now, outcome, isOver: false as boolean });
    await outcome.finally(() => (attempt.isOver = true));
  }

  /** The PIN to try, or why there is none. */
  #pin(): Secret | string {
    const { pinFile } = this.#address;
    const given = this.#secrets.get(this.pinName);
    const fallback = given && !this.#refusedPins.has(given.reveal()) ? given : undefined;
    if (pinFile === undefined) return fallback ?? `the ${this.pinName} is needed`;
    try {
      const pin = readPinFile(pinFile);
      if (!this.#refusedPins.has(pin.reveal())) return pin;
      return fallback ?? `the HSM refused the PIN in ${pinFile}, and it is not tried again`;
    } catch (error) {
      if (error instanceof Fault) return fallback ?? error.message;
      throw error;
    }
  }

  /** Gives the device's error message if it refuses the PIN. */
  async #login(pin: Secret): Promise<string | undefined> {
    const { library, token } = this.#address;
    const connection = new Pkcs11Process();
    const { problem } = await connection.ask({ method: "login", library, token, pin: pin.reveal() });
    if (problem?.includes("CKR_PIN_")) {
      this.#refusedPins.add(pin.reveal());
      return problem;
    }
    if (problem !== undefined) throw this.#outage(problem);
    if (this.#isClosed || this.#live()) connection.end("it is not needed");
    else this.#connection = connection;
    return undefined;
  }

  async #ask(request: Pkcs11Request): Promise<Pkcs11Reply> {
    const reply = await (await this.connect()).ask(request);
    if (reply.problem !== undefined) throw this.#outage(reply.problem);
    return reply;
  }

  #outage(problem: string): Outage {
    return new Outage("hsm", `the HSM token '${this.#address.token}' cannot be used: ${problem}`);
  }
}
