// The notices that users get by mail. A new one is a line here, and a text in each language's file.

/** Each kind of notice, and what its text is filled with. The values are stored as they are, so none may be a secret. */
export interface NoticeValues {
  /** Wrong codes came after the right first factor. `locked` holds the serials of the tokens that this locked. */
  password_known: {
    readonly factor: "password" | "pin";
    readonly locked: readonly string[];
    readonly address?: string;
  };
  /** The user answered "This was not me" on the phone. The second goes to the admins. */
  push_reported: ReportedLogin;
  user_reported_push: ReportedLogin & { readonly user: string };
  bypass_issued: { readonly uses: number; readonly until: string; readonly admin: string };
  token_changed: { readonly changes: readonly TokenChangeNote[]; readonly by: Author };
  contact_changed: {
    readonly fields: readonly ("email" | "mobile" | "phone" | "password")[];
    readonly by: Author;
  };
}

export interface ReportedLogin {
  readonly client: string;
  /** Where the login came from, if that is known. It is then blocked. */
  readonly address?: string;
}

export interface TokenChangeNote {
  readonly change: "added" | "replaced" | "enabled" | "disabled" | "removed" | "pin_set" | "address_changed";
  readonly serial: string;
  readonly type: string;
}

/** Who made a change, and from which network address. */
export interface Author {
  readonly role: "user" | "link" | "admin" | "automatic";
  readonly address?: string;
}

export type NoticeKind = keyof NoticeValues;

/** What every text may say. */
export interface NoticeFacts {
  readonly login: string;
  /** When it happened, such as `2027-03-01 09:30 UTC`. */
  readonly time: string;
}

export interface NoticeText {
  readonly subject: string;
  readonly paragraphs: readonly string[];
}

export type NoticeTexts = {
  readonly [Kind in NoticeKind]: (values: NoticeValues[Kind], facts: NoticeFacts) => NoticeText;
};
