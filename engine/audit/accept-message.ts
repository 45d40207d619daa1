// An accepted login's `info` is privacyIDEA's wording, which plugins match on. This says in plain words what it means.
import type { AuditFacts } from "./entry.js";

/** A row as it is written, with `tokenType`, or as it is read, with `token_type`. */
type Row = Pick<AuditFacts, "outcome" | "info" | "detail" | "tokenType"> & { readonly token_type?: string };

export interface AcceptExplanation {
  /** A stable code, which the browser pages translate. */
  readonly kind: (typeof MEANINGS)[number]["kind"] | "one_factor";
  readonly text: string;
  readonly lacksSecondFactor: boolean;
}

/** Token types whose secret is only known or can be replayed, and what stands in for a token. */
export const NO_SECOND_FACTOR = new Map([
  ["bypass", "a bypass code"],
  ["spass", "a PIN alone"],
  ["pw", "a fixed password"],
  ["registration", "a registration code"],
  ["question", "a security question"],
  ["indexedsecret", "characters of a fixed secret"],
  ["applspec", "an application password"],
  ["daypassword", "a day password, which can be used again"],
]);

/** A policy's name has no space, and what stands in for one is `roll-out NAME`. */
const by = (cause: string): string => (cause.includes(" ") ? `by the ${cause}` : `by the policy ${cause}`);

const MEANINGS = [
  {
    kind: "token",
    message: /^matching \d+ tokens$/,
    say: () => "verified with the token",
  },
  {
    kind: "challenge",
    message: /^Found matching challenge$/,
    say: () => "verified with the token, in a second step",
  },
  {
    kind: "autoassignment",
    message: /^Token assigned to user via Autoassignment$/,
    say: () => "verified with a spare token, which is now the user's",
  },
  {
    kind: "cache",
    message: /^Authenticated by AuthCache\.$/,
    say: () => "admitted without a new code: auth_cache remembered this password from an earlier login",
  },
  {
    kind: "upstream",
    message: /^against RADIUS server (.+) due to '(.+)'$/,
    say: (server: string, cause: string) =>
      `admitted without a token here: the RADIUS server ${server} accepted the login, ${by(cause)}`,
  },
  {
    kind: "password",
    message: /^against userstore due to '(.+)'$/,
    say: (cause: string) => `admitted without a second factor: the password alone was enough, ${by(cause)}`,
  },
  {
    kind: "password",
    message: /^against userstore$/,
    say: () => "signed in without a second factor: the password alone was enough",
  },
  {
    kind: "no_token",
    message: /^user has no token, accepted due to '(.+)'$/,
    say: (cause: string) =>
      `admitted without a password or a second factor: the user has no token, ${by(cause)}`,
  },
  {
    kind: "no_user",
    message: /^user does not exist, accepted due to '(.+)'$/,
    say: (cause: string) =>
      `admitted without a password or a second factor: the name is unknown, ${by(cause)}`,
  },
] as const;

/** Undefined for any other row, and where the message is plain already. */
export function explainAccept(row: Row): AcceptExplanation | undefined {
  const { outcome, info = "" } = row;
  if (outcome?.toUpperCase() !== "ACCEPT") return undefined;
  const proof = NO_SECOND_FACTOR.get(row.tokenType ?? row.token_type ?? "");
  if (proof !== undefined)
    return {
      kind: "one_factor",
      text: `admitted without a second factor, with ${proof}`,
      lacksSecondFactor: true,
    };
  for (const { kind, message, say } of MEANINGS) {
    const [whole, first = "", second = ""] = message.exec(info) ?? [];
    const lacksSecondFactor = ["password", "no_token", "no_user"].includes(kind);
    if (whole !== undefined) return { kind, text: say(first, second), lacksSecondFactor };
  }
  return undefined;
}

/** What happened, for an admin. */
export const describeAuditRow = (row: Row): string =>
  row.detail || (explainAccept(row)?.text ?? row.info ?? "");
