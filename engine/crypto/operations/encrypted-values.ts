// Every secret in a definition. What is not listed here, or in store/keyed-columns.ts, stays behind in a rotation.
import { eventOptionAssociatedData } from "../../access/index.js";
import { caKeyAssociatedData } from "../../ca/index.js";
import {
  type DefinitionBodies,
  type DefinitionKind,
  secretSettingAssociatedData,
} from "../../config/index.js";
import { smsOptionAssociatedData, smtpPasswordAssociatedData } from "../../delivery/index.js";
import { machineSettingAssociatedData } from "../../machines/index.js";
import { radiusSecretAssociatedData } from "../../remote/index.js";
import { resolverSettingAssociatedData } from "../../users/index.js";

/** Gives the value under the current key. */
export type Reencrypt = (ciphertext: string, associatedData: string) => Promise<string>;

type BodyReencrypter<Body> = (name: string, body: Body, reencrypt: Reencrypt) => Promise<Body>;

type TextMap = Readonly<Record<string, string>>;
type AssociatedDataBuilder = (name: string, key: string) => string;

function mapReencrypter<Field extends string>(field: Field) {
  return <Body extends Record<Field, TextMap>>(
      buildAssociatedData: AssociatedDataBuilder,
    ): BodyReencrypter<Body> =>
    async (name, body, reencrypt) => {
      const reencrypted: Record<string, string> = {};
      for (const [key, ciphertext] of Object.entries<string>(body[field])) {
        reencrypted[key] = await reencrypt(ciphertext, buildAssociatedData(name, key));
      }
      return { ...body, [field]: reencrypted };
    };
}

const optionsReencrypter = mapReencrypter("sealedOptions");
const settingsReencrypter = mapReencrypter("sealedSettings");

/** How to re-encrypt a definition's secrets, or null if it has none. A new kind does not compile without a line. */
export const DEFINITION_REENCRYPTERS: {
  readonly [K in DefinitionKind]: BodyReencrypter<DefinitionBodies[K]> | null;
} = {
  resolver: settingsReencrypter(resolverSettingAssociatedData),
  machine_resolver: settingsReencrypter(machineSettingAssociatedData),
  ca: async (name, body, reencrypt) => ({
    ...body,
    sealedKey: await reencrypt(body.sealedKey, caKeyAssociatedData(name)),
  }),
  radius_server: async (name, body, reencrypt) => ({
    ...body,
    sealedSecret: await reencrypt(body.sealedSecret, radiusSecretAssociatedData(name)),
  }),
  smtp_server: async (name, body, reencrypt) => ({
    ...body,
    sealedPassword:
      body.sealedPassword && (await reencrypt(body.sealedPassword, smtpPasswordAssociatedData(name))),
  }),
  event_handler: optionsReencrypter(eventOptionAssociatedData),
  sms_gateway: optionsReencrypter(smsOptionAssociatedData),
  privacyidea_server: null,
  rollout: null,
  token_group: null,
  service_id: null,
  subscription: null,
  realm: null,
  policy: null,
  setting: async (name, body, reencrypt) =>
    body.isSealed ? { ...body, value: await reencrypt(body.value, secretSettingAssociatedData(name)) } : body,
};
