// What a machine gets for its attachments.
import { Fault, Outage } from "../base/fault.js";
import type { Transaction } from "../db/index.js";
import {
  findTokenBySerial,
  findUnusableReason,
  liftExpiredLock,
  lockToken,
  type Token,
  updateToken,
  withoutKeys,
} from "../tokens/index.js";
import type { User } from "../users/index.js";
import type { AuthItemResult } from "./application.js";
import { getMachineApplication } from "./applications.js";
import type { MachineContext } from "./resolvers.js";
import { type Attachment, attachmentOwnerKey, setAttachmentStateQuery } from "./store.js";

export interface UsableAttachment {
  readonly attachment: Attachment;
  readonly token: Token;
  readonly user?: User;
}

/** Why the attachment is not served, as far as the token shows it. */
export function findAttachmentProblem(attachment: Attachment, token: Token, now: number): string | undefined {
  // Whoever takes a token over can give it a key of their own.
  if (attachment.holder !== attachmentOwnerKey(token)) return "owner_changed";
  if (!getMachineApplication(attachment.application).tokenTypes.includes(token.type))
    return "wrong_token_type";
  return findUnusableReason(token, now);
}

async function checkAttachment(
  { services, configuration }: MachineContext,
  attachment: Attachment,
): Promise<UsableAttachment | string> {
  const now = services.now();
  const stored = await findTokenBySerial(services.database, attachment.serial);
  if (stored?.id !== attachment.token_id) return "unknown_token";
  const token = liftExpiredLock(stored, now, configuration.settings);
  const problem = findAttachmentProblem(attachment, token, now);
  if (problem !== undefined || !token.owner) return problem ?? { attachment, token };
  const user = await configuration.realms.findOwner(token.owner);
  if (!user) return "unknown_user";
  return (user.status ?? "active") === "active"
    ? { attachment, token, user }
    : `account_${String(user.status)}`;
}

/**
 * Those whose token and owner could log in now, and for the audit log why each other one is withheld. A user store that is down holds back
 * its own users' keys only, and is asked once. If that leaves nothing, the outage is thrown.
 */
export async function partitionAttachments(
  context: MachineContext,
  attachments: readonly Attachment[],
): Promise<{ servable: UsableAttachment[]; withheld: string[] }> {
  const servable: UsableAttachment[] = [];
  const withheld: string[] = [];
  const outages = new Map<string, Outage>();
  for (const attachment of attachments) {
    const [store = ""] = attachment.holder.split("/");
    const found = outages.has(store)
      ? "directory_outage"
      : await checkAttachment(context, attachment).catch((error: unknown) => {
          if (!(error instanceof Outage) || error.backend !== "directory") throw error;
          outages.set(store, error);
          return "directory_outage";
        });
    if (typeof found === "string") withheld.push(`${attachment.serial} withheld: ${found}`);
    else servable.push(found);
  }
  const [outage] = outages.values();
  if (outage && servable.length === 0) throw outage;
  return { servable, withheld };
}

/** Saves `token`, unless anything has changed it since it was read. */
export async function saveUnchanged(transaction: Transaction, token: Token): Promise<void> {
  const held = await lockToken(transaction, token.serial);
  if (held?.id !== token.id || held.version !== token.version + 1)
    throw new Fault("in_use", `the token ${token.serial} has just been changed`, { hint: "try again" });
  await updateToken(transaction, token);
}

export async function spendAuthItem(
  transaction: Transaction,
  { token, attachment }: UsableAttachment,
  { spending }: AuthItemResult,
): Promise<void> {
  if (!spending) return;
  // A half-done resynchronisation would let in the code after its first, which may be one of these.
  const info = withoutKeys(token.info, "otp1c", "dueDate");
  await saveUnchanged(transaction, { ...token, counter: spending.counter, info });
  await transaction.run([setAttachmentStateQuery(attachment.id, spending.state)]);
}
