import type { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import { describeUnknownName } from "../../base/suggest.js";
import { firebaseProvider } from "../firebase.js";
import { httpSmsProvider } from "./http.js";
import type { SmsProvider } from "./provider.js";
import { sevenSmsProvider, sipgateSmsProvider, twilioSmsProvider, vonageSmsProvider } from "./services.js";
import { smppSmsProvider } from "./smpp.js";
import { smtpSmsProvider } from "./smtp.js";

export const SMS_PROVIDERS: readonly SmsProvider[] = [
  httpSmsProvider,
  smtpSmsProvider,
  smppSmsProvider,
  sipgateSmsProvider,
  twilioSmsProvider,
  vonageSmsProvider,
  sevenSmsProvider,
  firebaseProvider,
];

export const providerModuleName = ({ className }: SmsProvider): string =>
  `privacyidea.lib.smsprovider.${className}.${className}`;

/** By its name in any letter case, or by its module in privacyIDEA's API. */
export function getSmsProvider(name: string): SmsProvider {
  const provider = SMS_PROVIDERS.find(
    (each) => each.name === name.toLowerCase() || providerModuleName(each) === name,
  );
  if (provider) return provider;
  const known = SMS_PROVIDERS.map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName("SMS provider", name, known));
}

export function checkGatewayOptions(provider: SmsProvider, options: Readonly<Record<string, string>>): void {
  const given = parseFields(provider.options, options);
  const problem = provider.findProblem?.(given);
  if (problem !== undefined) throw new Fault("invalid_input", problem);
}

export interface SmsOptionView {
  readonly name: string;
  readonly required: boolean;
  readonly description: string;
}

export function describeProviderOptions({ options }: SmsProvider): SmsOptionView[] {
  return Object.entries(options.shape as Record<string, z.ZodType>).map(([name, field]) => ({
    name,
    required: !field.safeParse(undefined).success,
    description: field.description ?? "",
  }));
}
