import type { z } from "#zod";
import { Fault } from "../../fault.js";
import { unknownName } from "../../suggest.js";
import { http } from "./http.js";
import type { SmsProvider } from "./provider.js";
import { sipgate } from "./sipgate.js";
import { smpp } from "./smpp.js";
import { smtp } from "./smtp.js";

export const SMS_PROVIDERS: readonly SmsProvider[] = [http, smtp, smpp, sipgate];

export const moduleOf = ({ className }: SmsProvider): string =>
  `privacyidea.lib.smsprovider.${className}.${className}`;

/** By its name in any letter case, or by its module in privacyIDEA's API. */
export function smsProvider(name: string): SmsProvider {
  const provider = SMS_PROVIDERS.find((each) => each.name === name.toLowerCase() || moduleOf(each) === name);
  if (provider) return provider;
  const known = SMS_PROVIDERS.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("SMS provider", name, known));
}

export interface OptionView {
  readonly name: string;
  readonly required: boolean;
  readonly description: string;
}

export function optionsOf({ options }: SmsProvider): OptionView[] {
  return Object.entries(options.shape as Record<string, z.ZodType>).map(([name, field]) => ({
    name,
    required: !field.safeParse(undefined).success,
    description: field.description ?? "",
  }));
}
