// For each type, how privacyIDEA's key and tokeninfo become what our type stores.
import { createPrivateKey, type KeyObject } from "node:crypto";
import type { TokenMaterial } from "../../engine/backup/operations/import-tokens.js";
import { Fault } from "../../engine/base/fault.js";
import { Secret } from "../../engine/base/secret.js";
import { parsePemCertificates } from "../../engine/base/trust.js";
import { parseCertificate } from "../../engine/ca/index.js";
import type { Definitions } from "../../engine/config/index.js";
import {
  AWAITING_CLIENT,
  CREDENTIAL_HASH,
  encodeJsonKey,
  encodePushKeys,
  hashCredentialId,
  normalizeBase64url,
  parsePhoneKey,
  POLL_ONLY,
  type U2fKey,
  type WebauthnCredential,
} from "../../engine/tokens/index.js";
import { isOn } from "./old-database.js";
import type { OldToken } from "./old-token.js";
import { safeName } from "./run.js";
import type { MigrationSource } from "./source.js";
import { convertTanList } from "./tan-list.js";
import type { ServerNameResolver } from "./upstreams.js";

export interface ConversionContext {
  readonly old: OldToken;
  readonly info: Readonly<Partial<Record<string, string>>>;
  /** privacyIDEA's settings, which stand in for what a token's info lacks. */
  readonly config: ConversionContext["info"];
  readonly source: MigrationSource;
  readonly definitions: Definitions;
  readonly resolveServerName: ServerNameResolver;
  /** As the token's own type, or as the one that is named. */
  readonly enroll: (parameters: object, type?: string) => TokenMaterial;
  readonly note: (text: string) => void;
}

const MAX_TIME_WINDOW = 600;
const MAX_DIGITS = 10;
/** Another server may check a Yubikey. */
const MAX_PASSED_ON = 64;

function requireValue(value: string | undefined, what: string): string {
  if (!value) throw new Fault("invalid_input", `it has no ${what}`);
  return value;
}

function hexToBase64url(hex: string | undefined, what: string): string {
  if (!/^([\da-f]{2})+$/i.test(hex ?? ""))
    throw new Fault("invalid_input", `its ${what} is missing or damaged`);
  return Buffer.from(hex ?? "", "hex").toString("base64url");
}

const pickInfo = (info: ConversionContext["info"], ...keys: string[]): Record<string, string> =>
  Object.fromEntries(keys.flatMap((key) => (info[key] === undefined ? [] : [[key, info[key]]])));

/** Enrolling offers 6 or 8 digits, but a token that has 7 keeps them. */
function withOldLength(material: TokenMaterial, { row }: OldToken, most = MAX_DIGITS): TokenMaterial {
  const otpLength = row.number("otplen", 6);
  if (otpLength >= 4 && otpLength <= most) return { ...material, otpLength };
  throw new Fault("invalid_input", `its codes have ${otpLength} digits`);
}

function oath(
  { old, info, config, enroll }: ConversionContext,
  more: object = {},
  type?: string,
): TokenMaterial {
  const hashlib = info.hashlib ?? config["hotp.hashlib"] ?? "sha1";
  return withOldLength(enroll({ otpkey: old.key(), hashlib, ...more }, type), old);
}

function totp(context: ConversionContext): TokenMaterial {
  const { info, config, source, note } = context;
  const readValue = (key: string): string | undefined => info[key] ?? config[`totp.${key}`];
  const [timeStep, window] = [Number(readValue("timeStep") ?? 30), Number(readValue("timeWindow") ?? 180)];
  const shift = Number(info.timeShift ?? 0);
  if (window > MAX_TIME_WINDOW) note(`its time window is narrowed to ${MAX_TIME_WINDOW} seconds`);
  // Before 3.9 the step was rounded to the nearest, and a measured drift makes up for that.
  const rounding = shift !== 0 && !source.database.has("serviceid") ? timeStep / 2 : 0;
  return oath(context, {
    hashlib: readValue("hashlib") ?? "sha1",
    timeStep,
    timeWindow: Math.min(window, MAX_TIME_WINDOW),
    timeShift: Math.round(shift + rounding),
  });
}

const sentCodeConverter =
  (key: string) =>
  ({ old, info, enroll }: ConversionContext): TokenMaterial => {
    const isDynamic = isOn(info[`dynamic_${key}`]);
    return withOldLength(enroll(isDynamic ? { [`dynamic_${key}`]: true } : { [key]: info[key] }), old);
  };

const password = ({ old, enroll }: ConversionContext): TokenMaterial => enroll({ otpkey: old.key() }, "pw");

function motp({ old, source }: ConversionContext): TokenMaterial {
  const pin = source.cipher.text(
    "token",
    `${old.row.text("user_pin_iv")}:${old.row.text("user_pin")}`,
    "its mOTP PIN",
  );
  return withOldLength(
    { key: new Secret(Buffer.from(requireValue(old.key(), "key") + pin)), otpLength: 0, info: {} },
    old,
  );
}

/** `enroll` would ask for as many answers as a new token needs. */
function question({ old, info }: ConversionContext): TokenMaterial {
  const questions = old.infoRows
    .filter((row) => row.text("Type") === "password")
    .map((row) => row.text("Key"));
  const pairs = questions.filter((asked) => info[asked]).map((asked) => [asked, info[asked]]);
  requireValue(
    questions.find((asked) => info[asked]),
    "answers",
  );
  return { key: encodeJsonKey(pairs), otpLength: 0, info: {} };
}

function convertDelegated(
  { old, info, enroll, resolveServerName }: ConversionContext,
  serverKey: string,
  ...keys: string[]
): TokenMaterial {
  const pinKey = `${old.type}.local_checkpin`;
  return withOldLength(
    enroll({ ...pickInfo(info, ...keys), [serverKey]: resolveServerName(old), [pinKey]: isOn(info[pinKey]) }),
    old,
    MAX_PASSED_ON,
  );
}

const ATTESTATION_KEYS = ["attestation_subject", "attestation_issuer", "attestation_serial"];

function u2f({ old, info }: ConversionContext): TokenMaterial {
  const key: U2fKey = {
    appId: requireValue(info.appId, "appId"),
    keyHandle: hexToBase64url(old.key(), "key handle"),
    publicKey: hexToBase64url(info.pubKey, "public key"),
  };
  return {
    key: encodeJsonKey(key),
    otpLength: 0,
    info: pickInfo(info, ...ATTESTATION_KEYS),
  };
}

function webauthn({ old, info }: ConversionContext): TokenMaterial {
  const key: WebauthnCredential = {
    id: hexToBase64url(old.key(), "credential id"),
    publicKey: hexToBase64url(info.pubKey, "public key"),
    partyId: requireValue(info.relying_party_id, "relying party"),
  };
  return {
    key: encodeJsonKey(key),
    otpLength: 0,
    info: pickInfo(info, "aaguid", "attestation_level", ...ATTESTATION_KEYS),
  };
}

function requireBase64url(text: string | undefined, what: string): string {
  if (/^[\w+/-]+={0,2}$/.test(text ?? "")) return normalizeBase64url(text);
  throw new Fault("invalid_input", `its ${what} is missing or damaged`);
}

function passkey({ old, info }: ConversionContext): TokenMaterial {
  // No authenticator has answered yet, and the old challenge finishes nothing here.
  if (old.row.text("rollout_state") === AWAITING_CLIENT)
    return { key: encodeJsonKey({}), otpLength: 0, info: {} };
  const key: WebauthnCredential = {
    id: requireBase64url(old.key(), "credential id"),
    publicKey: requireBase64url(info.public_key, "public key"),
    partyId: requireValue(info.relying_party_id, "relying party"),
  };
  return {
    key: encodeJsonKey(key),
    otpLength: 0,
    counter: Number(info.sign_count) || 0,
    info: {
      ...pickInfo(info, "relying_party_id", "relying_party_name", "fido2_user_id"),
      ...pickInfo(info, "aaguid", "device_type", "backed_up"),
      [CREDENTIAL_HASH]: hashCredentialId(key.id),
    },
  };
}

function parseServerKey(pem: string): KeyObject {
  try {
    return createPrivateKey(pem);
  } catch {
    throw new Fault("invalid_input", "its private_key_server is damaged");
  }
}

function push({ old, info }: ConversionContext): TokenMaterial {
  // The app has sent no key yet. The old QR code finishes nothing here.
  if (old.row.text("rollout_state") === AWAITING_CLIENT)
    return { key: encodeJsonKey({}), otpLength: 0, info: {} };
  const { push_firebase_configuration: gateway = POLL_ONLY, polling_allowed: polling } = info;
  return {
    key: encodePushKeys(
      parsePhoneKey(requireValue(info.public_key_smartphone, "public_key_smartphone")),
      parseServerKey(requireValue(info.private_key_server, "private_key_server")),
    ),
    otpLength: 0,
    info: {
      ...pickInfo(info, "firebase_token"),
      ...(polling !== undefined && { polling_allowed: isOn(polling) ? "True" : "False" }),
      push_firebase_configuration: gateway === POLL_ONLY ? gateway : safeName(gateway),
      rollout_state: "enrolled",
    },
  };
}

/** A private key that privacyIDEA kept stays behind: its owner has it. */
function certificate({ info, definitions, note }: ConversionContext): TokenMaterial {
  const pem = parsePemCertificates(requireValue(info.certificate, "certificate"), "its certificate");
  const facts = parseCertificate(pem);
  const ca = definitions.ca.get(safeName(info.CA ?? ""))?.name;
  if (info.CA && !ca) note("revoking it will not revoke the certificate, whose CA is not here");
  return {
    otpLength: 0,
    info: {
      certificate: pem,
      subject: facts.subject,
      not_after: new Date(facts.expires).toISOString(),
      ...(ca && { CA: ca }),
    },
    certificate: { issued: ca === undefined ? undefined : { ...facts, ca } },
  };
}

/** A type that is not here does not come over. */
export const CONVERTERS: ReadonlyMap<string, (context: ConversionContext) => TokenMaterial> = new Map(
  Object.entries<(context: ConversionContext) => TokenMaterial>({
    hotp: (context) => oath(context),
    totp,
    daplug: (context) => oath(context),
    paper: (context) => oath(context, {}, "hotp"),
    spass: ({ enroll }) => enroll({}),
    pw: password,
    registration: password,
    tan: convertTanList,
    daypassword: (context) =>
      oath(context, {
        hashlib: context.info.hashlib ?? context.config["daypassword.hashlib"] ?? "sha1",
        timeStep: context.info.timeStep ?? context.config["daypassword.timeStep"] ?? 86_400,
      }),
    applspec: ({ old, info, enroll }) => enroll({ otpkey: old.key(), service_id: info.service_id }),
    indexedsecret: ({ old, info, enroll }) => ({
      ...enroll({ otpkey: old.key() }),
      info: { ...(isOn(info.multichallenge) && { multichallenge: "1" }) },
    }),
    email: sentCodeConverter("email"),
    sms: sentCodeConverter("phone"),
    motp,
    yubikey: ({ old, info, enroll }) =>
      enroll({
        ...pickInfo(info, "yubikey.prefix", "yubikey.tokenid"),
        otpkey: old.key(),
        otplen: old.row.number("otplen"),
      }),
    yubico({ info, config, enroll, note }) {
      if (!config["yubico.id"])
        note("privacyIDEA's shared Yubico account is not used; see 'watchword yubikey cloud'");
      return enroll(info);
    },
    ocra: ({ old, info, enroll }) => enroll({ otpkey: old.key(), ocrasuite: info.ocrasuite }),
    tiqr({ old, info, config, enroll }) {
      const ocrasuite = info.ocrasuite ?? config["tiqr.ocrasuite"] ?? "OCRA-1:HOTP-SHA1-6:QN10";
      return enroll({ otpkey: old.key(), ocrasuite }, "ocra");
    },
    push,
    question,
    radius: (context) => convertDelegated(context, "radius.identifier", "radius.user"),
    remote: (context) =>
      convertDelegated(
        context,
        "remote.server",
        "remote.serial",
        "remote.user",
        "remote.realm",
        "remote.resolver",
      ),
    "4eyes": ({ info, enroll }) => enroll(pickInfo(info, "4eyes", "separator")),
    sshkey: ({ info, enroll }) =>
      enroll({ sshkey: [info.ssh_type, info.ssh_key, info.ssh_comment].join(" ") }),
    certificate,
    u2f,
    webauthn,
    passkey,
  }),
);
