import type { AccessServices } from "../../access/index.js";
import type { AuditFacts, AuditLog } from "../../audit/index.js";
import { HOUR, MINUTE, SECOND } from "../../base/duration.js";
import { errorMessage, Outage } from "../../base/fault.js";
import { printable } from "../../base/network-problem.js";
import { Secret } from "../../base/secret.js";
import type { SqlQuery } from "../../db/index.js";
import {
  getTexts,
  type Language,
  type NoticeFacts,
  type NoticeKind,
  type NoticeText,
  type NoticeValues,
} from "../../languages/index.js";
import { type User, userFacts } from "../../users/index.js";
import { deliverMessage, type DeliveryServices } from "../deliver.js";
import { findUserLanguage } from "../language.js";
import { isMailbox, type Mail } from "../message.js";
import { getNoticeServer } from "../settings.js";
import {
  claimNotice,
  deleteNoticeQuery,
  NOTICE_LIFETIME_MS,
  postponeNoticeQuery,
  type StoredNotice,
} from "./store.js";

type NoticeServices = AccessServices & DeliveryServices & { readonly audit: AuditLog };

/** Well above the time limits of a user store and a mail server together. */
const LEASE_MS = 10 * MINUTE;

const retryDelay = (attempts: number): number => Math.min(30 * SECOND * 2 ** (attempts - 1), HOUR);

const writeText = <Kind extends NoticeKind>(
  language: Language,
  kind: Kind,
  values: NoticeValues[Kind],
  facts: NoticeFacts,
): NoticeText => getTexts(language).notices[kind](values, facts);

/** Undefined if there is no address to send it to. */
function composeMail(language: Language, notice: StoredNotice, user: User | undefined): Mail | undefined {
  const to = (notice.address || ([user?.attributes.email ?? []].flat()[0] ?? "")).trim();
  if (!isMailbox(to)) return undefined;
  const { subject, paragraphs } = writeText(
    language,
    notice.kind as NoticeKind,
    JSON.parse(notice.content) as NoticeValues[NoticeKind],
    {
      login: user?.login ?? notice.login,
      time: `${new Date(notice.created).toISOString().slice(0, 16).replace("T", " ")} UTC`,
    },
  );
  return { to: [to], subject: new Secret(subject), body: new Secret(paragraphs.join("\n\n")) };
}

/** Mails the notices that are due, one at a time. After a timeout or a crash a user may get one twice, rather than never. */
export class NoticeSender {
  readonly #services: NoticeServices;
  #running: Promise<void> | undefined;
  #isClosed = false;

  constructor(services: NoticeServices) {
    this.#services = services;
  }

  /** Resolves when nothing more is due. It never rejects. */
  sendDue(): Promise<void> {
    return (this.#running ??= this.#sendAll()
      .catch((error: unknown) =>
        this.#services.log[error instanceof Outage ? "debug" : "error"](
          { problem: errorMessage(error) },
          "notices must wait",
        ),
      )
      .finally(() => (this.#running = undefined)));
  }

  /** Waits for the mail that has begun. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#running;
  }

  async #sendAll(): Promise<void> {
    const { database, now } = this.#services;
    while (!this.#isClosed) {
      const notice = await claimNotice(database, now(), now() + LEASE_MS);
      if (!notice) return;
      await this.#attempt(notice);
    }
  }

  async #attempt(notice: StoredNotice): Promise<void> {
    const { now, log } = this.#services;
    const configuration = await this.#services.configuration.refresh();
    const via = getNoticeServer(configuration.settings);
    // `doctor` says so. Kept, they would all arrive on the day that a mail server is set up.
    if (via === "") return this.#store(deleteNoticeQuery(notice));
    let mail: Mail | undefined;
    try {
      const user = await configuration.realms.findOwner({ ...notice, id: notice.owner_id });
      mail = composeMail(await findUserLanguage(configuration, user, now()), notice, user);
      if (mail)
        await deliverMessage(
          { ...this.#services, definitions: configuration.definitions },
          { kind: "mail", via, ...mail },
        );
    } catch (error) {
      const problem = printable(errorMessage(error));
      if (now() < notice.created + NOTICE_LIFETIME_MS)
        return this.#store(postponeNoticeQuery(notice, now() + retryDelay(notice.attempts), problem));
      log.warn({ event: "notice_failed", problem }, "a notice could not be mailed for a week");
      return this.#finish(notice, { reason: "given_up", info: problem });
    }
    return this.#finish(
      notice,
      mail
        ? { info: `mailed to ${mail.to.join()}` }
        : { reason: "no_address", info: "the user has no mail address" },
    );
  }

  async #store(query: SqlQuery): Promise<void> {
    await this.#services.database.transaction((transaction) => transaction.run([query]));
  }

  /** With a `reason`, the audit row is that of a failure. */
  #finish(notice: StoredNotice, outcome: Pick<AuditFacts, "reason" | "info">): Promise<void> {
    const { audit, now } = this.#services;
    const entry = {
      ...userFacts({ ...notice, id: notice.owner_id }),
      ...outcome,
      time: now(),
      origin: { action: `NOTICE ${notice.kind}` },
      success: outcome.reason === undefined,
    };
    return audit.commit(async (transaction) => {
      await transaction.run([deleteNoticeQuery(notice)]);
      return { result: undefined, entries: [entry] };
    });
  }
}
