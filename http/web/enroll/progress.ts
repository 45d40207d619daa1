// Lets a setup outlast a reload, which a phone may do by itself while the user is in their app.
import { api } from "../frame/api.js";
import { readStored, writeStored } from "../frame/storage.js";
import { type Enrolled, isUnfinished } from "./enrolled.js";

type Progress = "waiting" | "enrolled" | "gone";

const NAME = "enrollment";

export const askProgress = ({ serial, progress_ticket: ticket }: Enrolled): Promise<Progress> =>
  api.post<Progress>("/enrollment/progress", { serial, ticket });

/** After an error in the last step: it may only have been the reply that was lost. */
export async function hasFinished(token: Enrolled): Promise<boolean> {
  if (!token.progress_ticket) return false;
  return (await askProgress(token).catch(() => undefined)) === "enrolled";
}

/** No key, PIN or code is stored. A security key's setup leaves nothing behind, and is simply begun again. */
export function rememberSetup(id: string, token: Enrolled | undefined): void {
  if (!token || !isUnfinished(token) || (token.webAuthnRegisterRequest ?? token.passkey_registration)) {
    writeStored("sessionStorage", NAME, undefined);
    return;
  }
  const { serial, rollout_state, verify, progress_ticket } = token;
  writeStored("sessionStorage", NAME, { id, token: { serial, rollout_state, verify, progress_ticket } });
}

/** The setup that this tab has begun under `id`, as it stands now. */
export async function resumeSetup(id: string): Promise<Enrolled | undefined> {
  const stored = readStored("sessionStorage", NAME) as { id: string; token: Enrolled } | null;
  if (stored?.id !== id) return undefined;
  const progress = await askProgress(stored.token);
  if (progress === "waiting") return { ...stored.token, isResumed: true };
  rememberSetup(id, undefined);
  return progress === "enrolled" ? { serial: stored.token.serial } : undefined;
}
