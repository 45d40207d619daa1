// The keys in words, for `watchword keys` and for its screen.
import { type HsmKey, type KeyState, mechanismOf } from "../../engine/crypto/index.js";
import type { KeyView } from "../../engine/crypto/operations/status.js";
import type { KeyUsage } from "../../engine/crypto/operations/usage.js";
import { counted } from "./format.js";

export const COPY_KEYS = "Make a new copy of keys/ now: earlier ones cannot read the database any more.";

export const MODULES = {
  file: "key file",
  passphrase: "key file under a passphrase",
  pkcs11: "HSM (PKCS#11)",
};

export const describeHsmKey = (key: HsmKey): string =>
  `${key.token}/${key.label} (${mechanismOf(key).toUpperCase()}${key.atStartOnly ? ", at start only" : ""})`;

const NOUNS: Readonly<Record<keyof KeyUsage, string>> = {
  tokenKeys: "token key",
  storedSecrets: "stored secret",
  pins: "PIN",
  userPasswords: "user password",
  adminPasswords: "admin password",
  adminTokens: "admin token",
  cachedLogins: "cached login",
  bypassCodes: "bypass code",
  eventJobs: "waiting notification",
  sharedClients: "shared client list",
  apiKeys: "API key",
  stagedKeys: "half-imported token key",
  stagedPins: "half-imported PIN",
};

export function describeUsage({ usage }: KeyView): string {
  const kinds = (Object.keys(NOUNS) as (keyof KeyUsage)[]).filter((kind) => usage[kind] > 0);
  return kinds.map((kind) => counted(usage[kind], NOUNS[kind])).join(", ") || "nothing";
}

export function describeDaemon(state: KeyState | undefined): string {
  if (!state) return "not running";
  const word = state.isReady ? "ready" : state.wanted === undefined ? "not ready" : "locked";
  const why = state.problem?.replace("the keys are locked: ", "");
  return why === undefined ? word : `${word}; ${why}`;
}
