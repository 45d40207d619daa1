// Security keys and passkeys for offline logins. A computer gets the public key, and a refill token with which it
// asks whether it may go on using it.
import { hash } from "node:crypto";
import type { Origin } from "../base/origin.js";
import { type Secret, timingSafeEqualText } from "../base/secret.js";
import type { Transaction } from "../db/index.js";
import type { Services } from "../login/index.js";
import { lockToken, type Token } from "../tokens/index.js";
import type { Grant } from "./application.js";
import { describeOfflineKey, newRefillToken } from "./applications/offline.js";
import type { UsableAttachment } from "./items.js";
import { type Attachment, findAttachments, setAttachmentStateQuery } from "./store.js";

/** For one key. The computer that has been silent for longest gives way. */
const MAX_COMPUTERS = 100;
const NAME_PATTERNS = ["ComputerName", "Hostname", "MachineName", "Windows", "Linux", "Mac"].map(
  (label) => new RegExp(`${label}/(\\S{1,255})`),
);

/** The attachment's state: each computer's name, and the digest of its refill token. */
type Computers = readonly (readonly [name: string, digest: string])[];

/** As the Windows credential provider and the PAM module write it into the header `User-Agent`. */
function findComputerName({ userAgent = "" }: Origin): string | undefined {
  return NAME_PATTERNS.map((pattern) => pattern.exec(userAgent)?.[1]).find(Boolean);
}

const readComputers = ({ state }: Attachment): Computers =>
  state === "" ? [] : (JSON.parse(state) as Computers);

/** It covers the public key, so a computer that holds an earlier key of this token is refused. */
const digestOf = (refillToken: string, publicKey: object): string =>
  hash("sha256", refillToken + JSON.stringify(publicKey));

async function loadPublicKey({ tokenSecrets }: Services, token: Token): Promise<object> {
  return describeOfflineKey(token, await tokenSecrets.decryptKey(token)) ?? {};
}

export async function holdsKey(
  services: Services,
  { token, attachment }: UsableAttachment,
  origin: Origin,
  refillToken: Secret,
): Promise<boolean> {
  const computer = findComputerName(origin);
  const [, digest] = readComputers(attachment).find(([name]) => name === computer) ?? [];
  if (digest === undefined) return false;
  return timingSafeEqualText(digest, digestOf(refillToken.reveal(), await loadPublicKey(services, token)));
}

/** Gives the computer a new refill token, unless the request does not say which computer it comes from. */
export async function grantKey(
  services: Services,
  { token, attachment }: UsableAttachment,
  origin: Origin,
): Promise<Grant | undefined> {
  const computer = findComputerName(origin);
  if (computer === undefined) return undefined;
  const [response, refilltoken] = [await loadPublicKey(services, token), newRefillToken(services.random)];
  const write = async (transaction: Transaction): Promise<void> => {
    // Another computer may have been added since the attachment was read.
    await lockToken(transaction, token.serial);
    const current = (await findAttachments(transaction, { token_id: token.id })).find(
      ({ id }) => id === attachment.id,
    );
    const others = (current ? readComputers(current) : []).filter(([name]) => name !== computer);
    const computers: Computers = [...others, [computer, digestOf(refilltoken, response)]];
    await transaction.run([
      setAttachmentStateQuery(attachment.id, JSON.stringify(computers.slice(-MAX_COMPUTERS))),
    ]);
  };
  return {
    item: { serial: token.serial, refilltoken, response },
    info: `the public key for offline logins at ${computer}`,
    write,
  };
}
