/** `overdue` goes out when the deadline has passed. */
export type MailKind = "invitation" | "reminder" | "overdue";

/** Times are already written out in the reader's language. */
export interface MailFacts {
  readonly login: string;
  readonly deadline: string;
  readonly expires: string;
}

/** What a roll-out says to users, in one language. */
export interface RolloutTexts {
  readonly subjects: Readonly<Record<MailKind, string>>;
  greeting(name: string): string;
  readonly openings: Readonly<Record<MailKind, (facts: MailFacts) => string>>;
  readonly beforeLink: string;
  afterLink(facts: MailFacts): string;
  help(helpDesk: string): string;
  /** At a login. `left` is like "in 3 days". */
  timeLeft(deadline: string, left: string): string;
  timeOver(deadline: string): string;
}
