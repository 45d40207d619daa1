import { readStored, writeStored } from "./storage.js";
import { Store, useStore } from "./store.js";

/** What `POST /auth` answers. The rights are advice: the server checks each request anew. */
export interface Session {
  readonly token: string;
  readonly role: "admin" | "user";
  readonly username: string;
  readonly realm: string;
  /** Names of actions, and `name=value` for those that have a value. */
  readonly rights: readonly string[];
  /** The rights that no realm, resolver or user limits. */
  readonly unlimited_rights: readonly string[];
  readonly logout_time: number;
  readonly timeout_action: "lockscreen" | "logout";
  readonly token_page_size: number;
  readonly user_page_size: number;
  /** These two are missing in a session from before an upgrade. */
  readonly audit_page_size?: number;
  readonly logout_redirect_url?: string;
  readonly default_tokentype: string;
  /** By the names of token types. A session that an earlier release began has neither of these two. */
  readonly token_rollover?: Readonly<Record<string, string>>;
  readonly require_description?: readonly string[];
  readonly user_details: boolean;
  readonly search_on_enter: boolean;
  readonly hide_welcome: boolean;
  readonly token_wizard: boolean;
  readonly token_wizard_2nd: boolean;
  /** These only for a user. */
  readonly signs_in_with_token?: boolean;
  /** They came in by a code that may not work again, and have not set up a token since. */
  readonly code_spent?: boolean;
  readonly service_ids?: readonly string[];
  readonly offered_tokentypes?: readonly string[];
  readonly token_pin?: "chosen" | "random" | "unused";
  /** For someone in a roll-out who has no token yet. */
  readonly enrollment_deadline?: string;
}

/** It is kept for this tab only. */
export const session = new Store(
  (readStored("sessionStorage", "session") ?? undefined) as Session | undefined,
);

export function setSession(next: Session | undefined): void {
  writeStored("sessionStorage", "session", next);
  session.set(next);
}

/** A locked session has lost its token. The page stays as it is, out of sight, until the same person is back. */
export const isLocked = ({ token }: Session): boolean => token === "";

export const isLocalAdmin = ({ role, realm }: Session): boolean => role === "admin" && realm === "";

export function amendSession(changes: Partial<Session>): void {
  if (session.value) setSession({ ...session.value, ...changes });
}

/** The tab forgets the token whether or not the server can be told. */
function endOnServer(): void {
  const token = session.value?.token;
  if (!token) return;
  const headers = { "pi-authorization": token };
  fetch("./auth", { method: "DELETE", headers, keepalive: true }).catch(() => undefined);
}

export function lock(): void {
  endOnServer();
  amendSession({ token: "" });
}

export function returnToSignIn(): void {
  endOnServer();
  location.replace("#/");
  setSession(undefined);
}

export function signOut(): void {
  const next = session.value?.logout_redirect_url;
  returnToSignIn();
  if (next) location.assign(next);
}

/** For the pages that only a signed-in person sees. */
export function useSession(): Session {
  const current = useStore(session);
  if (!current) throw new Error("nobody is signed in");
  return current;
}

/** Whether one of the rights is held. */
export const may = ({ rights }: Pick<Session, "rights">, ...wanted: readonly string[]): boolean =>
  wanted.some((right) => rights.includes(right));

/** The value that a policy gives an action such as `otp_pin_minlength`. */
export const policyValue = ({ rights }: Pick<Session, "rights">, action: string): string | undefined =>
  rights.find((right) => right.startsWith(`${action}=`))?.slice(action.length + 1);
