// A sign-in that waits for a second step. If that shows a QR code, it outlasts a reload: the user may have scanned it.
import { useState } from "preact/hooks";
import { t } from "../enroll/enroll.texts.js";
import { readStored, writeStored } from "../frame/storage.js";
import type { Challenge } from "./challenge.js";

export interface Who {
  readonly username: string;
  readonly realm: string;
}

export interface PendingSignIn {
  readonly who: Who;
  readonly challenge: Challenge;
}

const NAME = "sign-in";
/** The server ends an enrollment this long after the password. */
const ENROLLMENT_MS = 15 * 60_000;

/** All that it takes to finish. The key stays out of the storage. */
function withoutKey({ who, challenge }: PendingSignIn): PendingSignIn {
  const { transaction_id, follow_up, multi_challenge: parts } = challenge;
  return {
    who,
    challenge: {
      transaction_id,
      follow_up,
      enroll_via_multichallenge: true,
      expires: Math.min(challenge.expires, Date.now() + ENROLLMENT_MS),
      multi_challenge: parts.map(({ client_mode, type }) => ({ client_mode, type, message: t.resumed })),
    },
  };
}

function readPending(): PendingSignIn | undefined {
  const stored = readStored("sessionStorage", NAME) as PendingSignIn | null;
  return stored && Date.now() < stored.challenge.expires ? stored : undefined;
}

export function usePendingSignIn(): [PendingSignIn | undefined, (next: PendingSignIn | undefined) => void] {
  const [pending, showPending] = useState(readPending);
  function setPending(next: PendingSignIn | undefined): void {
    writeStored("sessionStorage", NAME, next?.challenge.link ? withoutKey(next) : undefined);
    showPending(next);
  }
  return [pending, setPending];
}
