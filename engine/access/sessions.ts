import { hash } from "node:crypto";
import { HOUR } from "../duration.js";
import { Fault, Outage } from "../fault.js";
import { PROCESS_KEY_ID } from "../keys/keyring.js";
import type { Origin } from "../origin.js";
import { type Secret, secretText } from "../secret.js";
import type { Services } from "../services.js";
import type { AdminRow } from "../store/schema.js";
import { statement } from "../store/sql.js";
import { Turns } from "../turns.js";
import { isPossibleLogin } from "../users/realms.js";
import type { AdminActor } from "./actor.js";
import { readToken, signToken } from "./signed-token.js";
import { Throttle, THROTTLE_MINUTES } from "./throttle.js";

const SESSION_MS = HOUR;
const MAX_WAITING_PER_ADDRESS = 50;

export const adminPlace = (name: string): string => `admin ${name}`;

/** Changes with the password and is gone with the admin, and so are the sessions that carry it. */
const nonceOf = (admin: AdminRow): string => hash("sha256", admin.password_hash, "hex").slice(0, 40);

export interface Session {
  readonly token: Secret;
  readonly actor: AdminActor;
}

/** Signs admins in to the HTTP API. */
export class Sessions {
  readonly #services: Services;
  readonly #throttle = new Throttle();
  readonly #turns = new Turns(MAX_WAITING_PER_ADDRESS);

  constructor(services: Services) {
    this.#services = services;
  }

  /** One at a time for each address, so that a script's parallel sign-ins are not taken for guesses. */
  signIn(origin: Origin, name: string, password: Secret): Promise<Session> {
    return this.#turns.take(origin.address ?? "this host", async () => {
      const { keys, now } = this.#services;
      const forgive = this.#throttle.admit(origin.address ?? "", now());
      if (!forgive)
        throw new Fault("throttled", `Too many wrong passwords. Wait up to ${THROTTLE_MINUTES} minutes.`);
      const admin = await this.#check(origin, name, password).catch((outage: unknown) => {
        forgive();
        throw outage;
      });
      if (!admin) throw new Fault("wrong_credentials", "Wrong credentials");
      forgive();
      const claims = { role: "admin", username: name, nonce: nonceOf(admin) } as const;
      const token = await signToken(keys, await this.#signingKeyId(), claims, now() + SESSION_MS);
      return { token, actor: { kind: "admin", name, realm: "" } };
    });
  }

  async actorOf(token: Secret): Promise<AdminActor> {
    const { keys, now } = this.#services;
    const { role, username, nonce, keyId } = await readToken(keys, token, now());
    if (role !== "admin") throw new Fault("wrong_role", "You do not have the necessary role (['admin']).");
    const admin = await this.#admin(username);
    // An old key may have been rotated away because it leaked.
    const isOurs = keyId === keys.currentKeyId || keyId === PROCESS_KEY_ID;
    if (!admin || nonceOf(admin) !== nonce || !isOurs)
      throw new Fault("bad_session", "Your token is no longer valid.");
    return { kind: "admin", name: username, realm: "" };
  }

  /** The admin, if the password is right. Either way the attempt is audited. */
  async #check(origin: Origin, name: string, password: Secret): Promise<AdminRow | undefined> {
    const { audit, now } = this.#services;
    const { admin, success } = await this.#authenticate(name, password);
    const reason = success ? undefined : admin ? "wrong_password" : "unknown_user";
    const entries = [{ time: now(), origin, success, reason, administrator: name }];
    return audit.commit(() => Promise.resolve({ result: success ? admin : undefined, entries }));
  }

  /** An admin must be able to sign in to unlock the keys, and nothing readable on disk may sign a session. */
  async #signingKeyId(): Promise<string> {
    const { keys } = this.#services;
    try {
      await keys.requireReady();
      return keys.currentKeyId;
    } catch (error) {
      if (error instanceof Outage) return PROCESS_KEY_ID;
      throw error;
    }
  }

  /** Also brings a right password's hash under the current key. */
  async #authenticate(name: string, password: Secret): Promise<{ admin?: AdminRow; success: boolean }> {
    const { adminHasher, database } = this.#services;
    const admin = await this.#admin(name);
    const success = await this.#isPasswordOf(admin, password);
    const renewed =
      admin &&
      success &&
      (await adminHasher.renewed(admin.password_hash, "argon2id", password, adminPlace(name)));
    if (!renewed) return { admin, success };
    const sql = "update admin set password_hash = ? where name = ? and password_hash = ?";
    const [changes] = await database.transaction((transaction) =>
      transaction.run([statement(sql, renewed, name, admin.password_hash)]),
    );
    return changes === 1
      ? { admin: { ...admin, password_hash: renewed }, success }
      : this.#authenticate(name, password);
  }

  async #admin(name: string): Promise<AdminRow | undefined> {
    if (!isPossibleLogin(name)) return undefined;
    const [admin] = await this.#services.database.all(
      statement<AdminRow>("select * from admin where name = ?", name),
    );
    return admin;
  }

  async #isPasswordOf(admin: AdminRow | undefined, password: Secret): Promise<boolean> {
    const { adminHasher: hasher } = this.#services;
    if (admin) return hasher.verify(admin.password_hash, password, adminPlace(admin.name));
    // The same work, so that the time taken does not tell which names exist.
    await hasher.hash("argon2id", secretText(""), "");
    return false;
  }
}
