import { z } from "#zod";
import type { OperationCall } from "../../access/operations/call.js";
import { nameField, noInput, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import { type Definitions, deleteDefinition, writeDefinition } from "../../config/index.js";
import { encryptText } from "../../crypto/index.js";
import type { Transaction } from "../../db/index.js";
import { CENSORED } from "../../users/operations/resolvers.js";
import { DELIVERY_RIGHTS } from "../actions.js";
import { decryptGatewayOptions, deliverMessage, smsOptionAssociatedData } from "../deliver.js";
import { FIREBASE_KEY_FILE } from "../firebase.js";
import { phoneField } from "../message.js";
import type { SmsProvider } from "../sms/provider.js";
import { checkGatewayOptions, getSmsProvider } from "../sms/providers.js";
import { runDeliveryTest, TEST_MESSAGE_TEXT } from "./delivery-test.js";
import { refuseIfSenderInUse } from "./senders.js";

const MAX_OPTIONS = 50;

const gatewayInput = z.object({
  name: nameField,
  module: z.string(),
  description: textField(200).default(""),
  options: z
    .record(
      z
        .string()
        .regex(/^[!-~]{1,100}$/)
        .or(z.literal(FIREBASE_KEY_FILE)),
      textField(2000),
    )
    .refine((options) => Object.keys(options).length <= MAX_OPTIONS, `may be ${MAX_OPTIONS} at most`)
    .default({}),
});
type GatewayInput = z.output<typeof gatewayInput>;

/** `CENSORED` stands for a stored value, but only while the address that it is sent to stays the same. */
async function resolveOptions(
  call: OperationCall,
  latest: Definitions,
  provider: SmsProvider,
  input: GatewayInput,
): Promise<Record<string, string>> {
  const options = Object.fromEntries(Object.entries(input.options).filter(([, value]) => value !== ""));
  const kept = Object.keys(options).filter((key) => options[key] === CENSORED);
  if (kept.length === 0) return options;
  const old = latest.sms_gateway.get(input.name);
  const stored = old?.provider === provider.name ? await decryptGatewayOptions(call.services.keys, old) : {};
  for (const key of kept) {
    const value = old && Object.hasOwn(old.sealedOptions, key) ? stored[key] : undefined;
    if (value === undefined) throw new Fault("invalid_input", `${key}: has no stored value to keep`);
    options[key] = value;
  }
  const changed = provider.addressOptions.find((key) => options[key] !== stored[key]);
  if (changed === undefined) return options;
  throw new Fault("invalid_input", `${kept.join(", ")}: must be given again when ${changed} changes`);
}

function refuseRedirectedSecret(
  { addressOptions }: SmsProvider,
  options: Readonly<Record<string, string>>,
  stored: Readonly<Record<string, string>> = {},
): void {
  const changed = addressOptions.find((key) => key in options && options[key] !== stored[key]);
  if (changed !== undefined)
    throw new Fault(
      "forbidden",
      `${changed}: can only be set on the server, since access to the account is sent there`,
    );
}

async function writeGateway(
  call: OperationCall,
  transaction: Transaction,
  latest: Definitions,
  input: GatewayInput,
): Promise<number> {
  const { name, description } = input;
  const provider = getSmsProvider(input.module);
  const all = await resolveOptions(call, latest, provider, input);
  checkGatewayOptions(provider, all);
  if (provider.hasSecretInFile && !call.isLocal) {
    const old = latest.sms_gateway.get(name);
    refuseRedirectedSecret(provider, all, old?.provider === provider.name ? old.options : undefined);
  }
  const smtpServer = provider.smtpServerOption && all[provider.smtpServerOption];
  if (smtpServer) requireExisting(latest.smtp_server, "SMTP server", smtpServer);
  const options: Record<string, string> = {};
  const sealedOptions: Record<string, string> = {};
  for (const [key, value] of Object.entries(all)) {
    if (!provider.isSecret(key, value)) options[key] = value;
    else
      sealedOptions[key] = await encryptText(
        call.services.keys,
        new Secret(value),
        smsOptionAssociatedData(name, key),
      );
  }
  const body = { provider: provider.name, options, sealedOptions, description };
  return writeDefinition(transaction, "sms_gateway", name, body);
}

/** Adds a gateway or replaces it whole, and gives its id. */
export const saveSmsGateway = operation(
  { event: "smsgateway_save", right: DELIVERY_RIGHTS.writeSmsGateways },
  gatewayInput,
  (call, input) => {
    call.note({ detail: `SMS gateway ${input.name} with ${Object.keys(input.options).join(", ")}` });
    call.authorize();
    return call.redefine((transaction, latest) => writeGateway(call, transaction, latest, input));
  },
);

export interface SmsGatewayView {
  readonly id: number;
  readonly name: string;
  readonly provider: string;
  readonly description: string;
  readonly options: Readonly<Record<string, string>>;
}

function buildGatewayViews({ sms_gateway: gateways }: Definitions): SmsGatewayView[] {
  return [...gateways.values()].map(({ sealedOptions, ...gateway }) => {
    const censored = Object.keys(sealedOptions).map((key) => [key, CENSORED] as const);
    return { ...gateway, options: { ...gateway.options, ...Object.fromEntries(censored) } };
  });
}

export const listSmsGateways = operation({ right: DELIVERY_RIGHTS.readSmsGateways }, noInput, (call) => {
  call.authorize();
  return buildGatewayViews(call.configuration.definitions);
});

const optionInput = z.object({ id: textField(20), option: textField(100) });

export const deleteSmsOption = operation(
  { event: "smsgateway_save", right: DELIVERY_RIGHTS.writeSmsGateways },
  optionInput,
  (call, { id, option }) => {
    call.note({ detail: `option ${option} of SMS gateway ${id}` });
    call.authorize();
    return call.redefine((transaction, latest) => {
      const gateway = buildGatewayViews(latest).find((each) => String(each.id) === id);
      if (!gateway || !Object.hasOwn(gateway.options, option)) {
        throw new Fault("not_found", `there is no SMS gateway ${id} with an option '${option}'`);
      }
      const options = { ...gateway.options, [option]: "" };
      return writeGateway(call, transaction, latest, { ...gateway, module: gateway.provider, options });
    });
  },
);

export const deleteSmsGateway = operation(
  { event: "smsgateway_delete", right: DELIVERY_RIGHTS.writeSmsGateways },
  z.object({ name: nameField }),
  (call, { name }) => {
    call.note({ detail: `SMS gateway ${name}` });
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const { id } = requireExisting(latest.sms_gateway, "SMS gateway", name);
      refuseIfSenderInUse(latest, "sms_gateway", name);
      await deleteDefinition(transaction, "sms_gateway", name);
      return id;
    });
  },
);

export const testSmsGateway = operation(
  { event: "smsgateway_test", right: DELIVERY_RIGHTS.writeSmsGateways },
  z.object({ name: nameField, phone: phoneField }),
  (call, { name, phone }) => {
    call.note({ detail: `test message to ${phone} by the SMS gateway ${name}` });
    call.authorize();
    const { definitions } = call.configuration;
    requireExisting(definitions.sms_gateway, "SMS gateway", name);
    const sms = { kind: "sms", via: name, to: phone, text: TEST_MESSAGE_TEXT } as const;
    return runDeliveryTest(call, deliverMessage({ ...call.services, definitions }, sms), phone);
  },
);
