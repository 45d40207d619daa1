// What a user interface needs to build its forms, read from the schemas that check their input.
import { ANY_ADMIN } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation } from "../../access/operations/operation.js";
import { describeSettingField, describeSettingsForm, type SettingField } from "../../base/settings-form.js";
import {
  DELIVERY_RIGHTS,
  mailboxField,
  phoneField,
  providerModuleName,
  SMS_PROVIDERS,
  type SmsProvider,
} from "../../delivery/index.js";
import { smtpServerInput } from "../../delivery/operations/smtp-servers.js";
import { POLICY_TEMPLATES } from "../../policy/index.js";
import { privacyideaServerFields } from "../../remote/operations/privacyidea-servers.js";
import { radiusServerInput } from "../../remote/operations/radius-servers.js";
import { testLoginFields } from "../../remote/operations/server-test.js";
import { RESOLVER_KINDS, type ResolverKind } from "../../users/index.js";

/** Some options are secret only if they hold a key. One that is secret even with this value always is. */
const HARMLESS_VALUE = "https://example.com";

function resolverForm({ name, label, about, type, preset, basics }: ResolverKind): object {
  const fields = describeSettingsForm(type.settings, type.secretSettings).map((field) => ({
    ...field,
    advanced: basics && !basics.includes(field.name),
  }));
  return { name, title: label, description: about, type: type.name, preset, fields };
}

function gatewayForm(call: OperationCall, provider: SmsProvider): object {
  const { name, title, description, options, smtpServerOption, takesOtherOptions = false } = provider;
  const secrets = Object.keys(options.shape).filter((option) => provider.isSecret(option, HARMLESS_VALUE));
  const choices = call.may(DELIVERY_RIGHTS.readSmtpServers)
    ? [...call.configuration.definitions.smtp_server.keys()]
    : undefined;
  const fields = describeSettingsForm(options, secrets).map((it) =>
    it.name === smtpServerOption ? { ...it, choices } : it,
  );
  const test = [describeSettingField("phone", phoneField)];
  return {
    name,
    title,
    description,
    type: providerModuleName(provider),
    fields,
    takes_others: takesOtherOptions,
    test,
  };
}

const testLogin = (): SettingField[] =>
  Object.entries(testLoginFields).map(([name, field]) => describeSettingField(name, field));

export const describeForms = operation({ right: ANY_ADMIN }, noInput, (call) => {
  call.authorize();
  return {
    resolvers: RESOLVER_KINDS.map(resolverForm),
    sms_gateways: SMS_PROVIDERS.map((provider) => gatewayForm(call, provider)),
    smtp_server: {
      fields: describeSettingsForm(smtpServerInput.omit({ identifier: true, tls: true })).map((field) =>
        ["tenant", "client_id", "token_url"].includes(field.name)
          ? { ...field, visibleIf: ["auth", "microsoft"] }
          : field,
      ),
      test: [describeSettingField("recipient", mailboxField)],
    },
    radius_server: {
      // The secret may be left out only to keep the stored one.
      fields: describeSettingsForm(radiusServerInput.omit({ name: true })).map((field) =>
        field.type === "password" ? { ...field, required: true } : field,
      ),
      test: testLogin(),
    },
    privacyidea_server: { fields: describeSettingsForm(privacyideaServerFields), test: testLogin() },
    policy_templates: POLICY_TEMPLATES,
  };
});
