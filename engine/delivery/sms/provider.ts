import { z } from "#zod";
import { integerField } from "../../base/fields.js";
import type { Mail, Sms } from "../message.js";
import { listTemplateTags } from "../template.js";
import type { SmppSender } from "./smpp-sender.js";

/** What a provider may send through, besides a connection of its own. */
export interface SmsTransports {
  readonly sendMail: (via: string, mail: Mail) => Promise<void>;
  readonly smpp: SmppSender;
}

/** A kind of SMS gateway: one of these, and one line in `providers.ts`. */
export interface SmsProvider<Schema extends z.ZodObject = z.ZodObject> {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  /** Its class in privacyIDEA's API. */
  readonly className: string;
  /** Parses the stored options, which are all text and never empty. Each has a description. */
  readonly options: Schema;
  /** Whether `options` lets through names of the admin's own. */
  readonly takesOtherOptions?: true;
  /** The options that decide where the secret ones are sent. When one changes, the secrets must be given again. */
  readonly addressOptions: readonly string[];
  /** Its secret is in a file, and so cannot be given again. Only an operator on the server may then change its address. */
  readonly hasSecretInFile?: true;
  /** The option that names an SMTP server, if it sends through one. */
  readonly smtpServerOption?: string;
  /** A secret option is stored encrypted and never shown. */
  isSecret(option: string, value: string): boolean;
  /** Why a message would go out wrong. It is refused when saved, and `doctor` names a stored one. */
  findProblem?(options: z.output<Schema>): string | undefined;
  /** Loads its library, keeps a time limit, and throws an error that holds neither text nor password. */
  send(sms: Sms, options: z.output<Schema>, transports: SmsTransports): Promise<void>;
}

/** The tag is not quoted, since the value may be a secret. */
export function findUnknownTag(
  templates: Readonly<Record<string, string>>,
  known: readonly string[] = ["phone", "otp"],
): string | undefined {
  const isUnknown = (tag: string): boolean => /^[a-z_]+$/i.test(tag) && !known.includes(tag);
  const [option] = Object.entries(templates).find(([, text]) => listTemplateTags(text).some(isUnknown)) ?? [];
  const allowed = known.length === 0 ? "no tag" : `only ${known.map((tag) => `{${tag}}`).join(" and ")}`;
  return option && `${option}: has a tag that would be sent as it is; it may have ${allowed}`;
}

export const hostField = z.string().regex(/^[\w.:-]{1,253}$/, "must be a host name or an address");

export const COMMON_SMS_OPTIONS = {
  TLS_CA_FILE: z.string().optional().describe("A file with the CAs to trust, in place of the system's."),
  TIMEOUT: integerField(1, 60).default(5).describe("Seconds for the whole exchange."),
};
