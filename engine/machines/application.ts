import type { z } from "#zod";
import type { Environment } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { Transaction } from "../db/index.js";
import type { Token } from "../tokens/index.js";
import type { Attachment } from "./store.js";

export interface AuthItemContext extends Pick<Environment, "random"> {
  readonly token: Token;
  readonly key: Secret<Buffer>;
  readonly attachment: Attachment;
  /** From the request, as hex. */
  readonly challenge?: string;
}

export interface AuthItemResult {
  /** Under the names of privacyIDEA's API. */
  readonly item: Readonly<Record<string, unknown>>;
  /** The token's new counter and the attachment's new state. They must be stored before the item is sent. */
  readonly spending?: { readonly counter: number; readonly state: string };
}

/** What a machine is given, and what must be stored before it leaves. */
export interface Grant {
  readonly item: AuthItemResult["item"];
  /** For the audit log. */
  readonly info: string;
  readonly write: (transaction: Transaction) => Promise<void>;
}

/** What a machine uses a token for. To add one, implement this and list it in `applications.ts`. */
export interface MachineApplication {
  readonly name: string;
  readonly tokenTypes: readonly string[];
  /** A token may be attached without a machine, and then serves any at which its owner logs in. */
  readonly takesAnyMachine?: boolean;
  /** Without a machine, an attachment needs the option `service_id`, and serves only the machines that ask for that. */
  readonly needsService?: boolean;
  /** Each field has a description. Options are stored as text. */
  readonly options: z.ZodObject;
  /** Stored with an attachment that does not give them. */
  readonly presets?: Readonly<Record<string, string>>;
  /** The options in which two attachments of one token to one machine may differ. */
  readonly distinctBy?: readonly string[];
  /** Its items use codes up, so it is served only when it is asked for by name. */
  readonly spendsCodes?: boolean;
  buildItem(context: AuthItemContext): AuthItemResult | Promise<AuthItemResult>;
}
