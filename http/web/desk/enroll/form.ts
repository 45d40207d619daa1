// The enrollment form of any type, from the server's description of it.
import { GATEWAY_PARAMETER, gatewayFields } from "../../enroll/kinds.js";
import type { Parameters } from "../../frame/api.js";
import { may, policyValue } from "../../frame/session.js";
import { lookUp } from "../../frame/texts.js";
import { asText, type FieldSchema, type Schema, type Values } from "../../widgets/schema.js";
import { type AdminContext, enrollRight, type ParameterSpec, type TokenType } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { pinFields, toFieldSchema, withZone } from "../fields.js";
import { t as commands } from "../tokens/commands.texts.js";
import { t } from "./enroll.texts.js";

type Fields = Schema["properties"];

const parameterTitle = (name: string): string => lookUp(t.parameters, name) ?? name;

function parameterField(parameter: ParameterSpec): FieldSchema {
  const field = { ...toFieldSchema(parameter), title: parameterTitle(parameter.name) };
  // The server's descriptions of these two say how a script writes them.
  if (parameter.type === "pairs") return { ...field, description: t.pairsHint };
  return parameter.type === "bool" ? { ...field, description: undefined } : field;
}

/** The fields about the key, without those that a policy has decided. */
function keyFields({ session }: AdminContext, { name, traits, options }: TokenType): Fields {
  const mayGiveKey =
    !may(session, `${name}_force_server_generate`) && policyValue(session, `${name}_2step`) !== "force";
  const open = Object.entries(options).filter(
    ([option]) => !policyValue(session, `${name}_${option.toLowerCase()}`),
  );
  const isAdvanced = traits.includes("app");
  const key = { format: "password", description: t.ownKeyHint, isAdvanced } as const;
  return {
    ...(traits.includes("own_password") && mayGiveKey && { otpkey: { ...key, title: t.ownPassword } }),
    ...(traits.includes("own_key") &&
      mayGiveKey && {
        otpkey: { ...key, title: t.ownKey },
        otpkeyformat: {
          title: t.keyFormat,
          enum: ["hex", "base32"],
          default: "hex",
          isAdvanced,
          when: ({ otpkey }) => Boolean(otpkey),
        },
      }),
    ...Object.fromEntries(
      open.map(([option, choices]) => [
        option,
        { title: parameterTitle(option), enum: choices, placeholder: t.usual, isAdvanced: true },
      ]),
    ),
    ...(isAdvanced && { verify_first: { title: t.verifyFirst, type: "boolean" } }),
    ...(policyValue(session, `${name}_2step`) === "allow" && {
      "2stepinit": { title: t.twoStep, type: "boolean" },
    }),
  };
}

/** Only a certificate that is uploaded needs no CA. */
const isRequired = ({ name, required }: ParameterSpec, values: Values): boolean =>
  required || (name === "ca" && !values.certificate);

/** A required parameter with one choice has it chosen. */
export const listSoleChoices = ({ parameters }: TokenType, values: Values): Values =>
  Object.fromEntries(
    parameters
      .filter((parameter) => isRequired(parameter, values) && parameter.choices?.length === 1)
      .map(({ name, choices }) => [name, choices?.[0]]),
  );

/** A token that is enrolled anew keeps its type, owner and serial. `values` are those typed so far. */
export function enrollSchema(
  admin: AdminContext,
  type: TokenType,
  isReenrollment: boolean,
  values: Values,
): Schema {
  const { name, traits, address } = type;
  const parameters = type.parameters.filter((parameter) => parameter.name !== GATEWAY_PARAMETER);
  const types = admin.enrollable().map((each) => each.name);
  const realms = admin.realmsWith(enrollRight(name));
  const hasPin = traits.includes("pin_alone") || (traits.includes("logins") && admin.may("enrollpin"));
  const properties: Fields = {
    ...(!isReenrollment && {
      type: {
        title: common.type,
        enum: types,
        labels: Object.fromEntries(types.map((each) => [each, admin.typeTitle(each)])),
      },
      user: { title: common.user, description: t.spareHint },
      realm: { title: common.realm, enum: realms, when: () => realms.length > 0 },
    }),
    ...(address && { [address]: { title: parameterTitle(address), description: t.ownAddress } }),
    ...gatewayFields(admin.session, name),
    ...Object.fromEntries(parameters.map((parameter) => [parameter.name, parameterField(parameter)])),
    ...(hasPin && pinFields(admin, name, { placeholder: isReenrollment ? commands.keepsAnyPin : undefined })),
    description: { title: common.description, maxLength: 200, when: () => !isReenrollment },
    ...keyFields(admin, type),
    serial: { title: common.serial, placeholder: t.generated, isAdvanced: true, when: () => !isReenrollment },
    validity_period_start: {
      title: commands.fields.validity_period_start,
      format: "date-time",
      isAdvanced: true,
    },
    validity_period_end: {
      title: commands.fields.validity_period_end,
      format: "date-time",
      isAdvanced: true,
    },
  };
  const required = parameters
    .filter((parameter) => isRequired(parameter, values))
    .map((parameter) => parameter.name);
  return {
    properties,
    required: ["type", "realm", "pinAgain", ...required, ...(traits.includes("pin_alone") ? ["pin"] : [])],
  };
}

function parsePairs(text: string): Record<string, string> {
  const pairs = new Map<string, string>();
  for (const [index, line] of text.split("\n").entries()) {
    if (line.trim() === "") continue;
    const [question = "", answer = ""] = line.split(/=(.*)/).map((part) => part.trim());
    if (question === "" || answer === "" || pairs.has(question)) throw new Error(t.badPair(index + 1));
    pairs.set(question, answer);
  }
  return Object.fromEntries(pairs);
}

export function enrollParameters({ name, parameters }: TokenType, values: Values): Parameters {
  const pairs = parameters.filter(({ type }) => type === "pairs");
  return {
    ...values,
    ...Object.fromEntries(
      pairs.map((parameter) => [parameter.name, parsePairs(asText(values[parameter.name]))]),
    ),
    type: name,
    genkey: !values.otpkey,
    validity_period_start: withZone(values.validity_period_start),
    validity_period_end: withZone(values.validity_period_end),
  };
}
