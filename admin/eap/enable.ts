// Turns EAP on with a certificate from one of our CAs, or renews that certificate.
import { X509Certificate } from "node:crypto";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { createFile, replaceFile } from "../../engine/base/files.js";
import { describeUnknownName } from "../../engine/base/suggest.js";
import { isIssuedBy, splitCertificates } from "../../engine/base/trust.js";
import { type CaKeyType, createServerRequest } from "../../engine/ca/index.js";
import { type CaView, createCa, listCas } from "../../engine/ca/operations/authorities.js";
import { saveTemplate } from "../../engine/ca/operations/templates.js";
import { certificateTokenType } from "../../engine/tokens/index.js";
import { enrollToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import { type ConfigEditResult, editConfig } from "../config/edit.js";
import { setValue } from "../config/toml-edit.js";
import type { Operator } from "../operator.js";
import { readServedChain, readServerName } from "./chain.js";

/** Every supplicant takes RSA. WPA3's 192-bit mode demands 3072 bits. */
export const SERVER_KEY_TYPES = ["rsa2048", "rsa3072", "rsa4096"] as const satisfies CaKeyType[];
const FIRST_CA = "main";
const TEMPLATE_NAME = "eap-server";
/** Apple's systems refuse a server certificate that lasts longer than 825 days. */
const TEMPLATE = {
  days: 820,
  key_usage: ["digitalSignature", "keyEncipherment"],
  extended_key_usage: ["serverAuth"],
};
/** One file for the certificate and its key, so that no crash can leave one without the other. */
const FILE_NAME = "eap.pem";
/** At most 64 characters, as in a common name. It ends in a letter, and so is no address. */
const HOST_NAME = /^(?=.{1,64}$)([a-z\d]([a-z\d-]*[a-z\d])?\.)+[a-z][a-z\d-]*[a-z\d]$/;

export interface EnableOptions {
  /** Left out, the name in the present certificate. */
  readonly name?: string;
  /** Left out, the CA of the present certificate, or else the only CA. */
  readonly ca?: string;
  readonly keyType?: (typeof SERVER_KEY_TYPES)[number];
  /** Needed for a certificate that devices' profiles would not accept in place of the present one. */
  readonly replace?: boolean;
}

export interface EnabledEap extends ConfigEditResult {
  readonly name: string;
  readonly ca: string;
  readonly isNewCa: boolean;
  readonly serial: string;
  readonly expires: number;
}

export const servedPath = ({ folder }: Pick<Operator, "folder">): string =>
  join(folder.keysFolder, FILE_NAME);

/** A certificate whose file is lost or damaged is one more reason to make a new one. */
export function findServedCertificate({ config }: Operator): X509Certificate | undefined {
  try {
    return readServedChain(config)[0];
  } catch (error) {
    if (error instanceof Fault) return undefined;
    throw error;
  }
}

function chooseName(typed: string | undefined, present: string | undefined): string {
  const name = (typed ?? present)?.trim().toLowerCase();
  if (name !== undefined && HOST_NAME.test(name)) return name;
  throw new Fault(
    "invalid_input",
    "name: must be a host name of up to 64 characters, such as radius.example.com",
    { hint: "devices compare it with their profile, so it need not be in DNS" },
  );
}

/** Undefined if there is no CA yet. */
function chooseCa(cas: readonly CaView[], named: string | undefined): CaView | undefined {
  const names = cas.map(({ name }) => name);
  if (named === undefined && cas.length <= 1) return cas[0];
  if (named === undefined)
    throw new Fault("invalid_input", `ca: name one of ${names.join(", ")}`, { hint: "add --ca" });
  const ca = cas.find(({ name }) => name === named);
  if (!ca) throw new Fault("not_found", describeUnknownName("CA", named, names));
  return ca;
}

/** Gives the file's content, and the serial of the certificate's token. */
async function issue(
  operator: Operator,
  caName: string,
  name: string,
  keyType: CaKeyType,
): Promise<{ pem: string; serial: string }> {
  const [ca] = await operator.perform(listCas, { name: caName });
  if (!ca?.templates[TEMPLATE_NAME])
    await operator.perform(saveTemplate, { name: caName, template: TEMPLATE_NAME, ...TEMPLATE });
  const { key, request } = await createServerRequest(name, keyType);
  const input = {
    type: certificateTokenType.name,
    ca: caName,
    template: TEMPLATE_NAME,
    request,
    description: `EAP server ${name}`,
  };
  const { serial, handout } = await operator.perform(enrollToken, input);
  // Devices have the root already, and each further kilobyte costs a round trip.
  const intermediates = splitCertificates(ca?.certificate ?? "").filter((it) => it.subject !== it.issuer);
  return { pem: [String(handout?.detail?.certificate), ...intermediates, key.reveal()].join(""), serial };
}

/** If the new file cannot be put in force, the former one is back. */
async function install(operator: Operator, pem: string, detail: string): Promise<ConfigEditResult> {
  const path = servedPath(operator);
  const former = existsSync(path) ? readFileSync(path, "utf8") : undefined;
  const written = relative(operator.folder.path, path);
  try {
    return await editConfig(operator, detail, async (text) => {
      if (!createFile(path, pem)) replaceFile(path, pem);
      return setValue(await setValue(text, "radius.eap.certificate", written), "radius.eap.key", written);
    });
  } catch (cause) {
    if (former === undefined) rmSync(path, { force: true });
    else replaceFile(path, former);
    if (!(cause instanceof Fault)) throw cause;
    const message = `the new certificate is not in use: ${errorMessage(cause)}`;
    throw new Fault(cause.code, message, { hint: cause.hint, cause });
  }
}

export async function enableEap(operator: Operator, options: EnableOptions): Promise<EnabledEap> {
  const present = findServedCertificate(operator);
  const presentName = present && readServerName(present);
  const name = chooseName(options.name, presentName);
  const cas = await operator.perform(listCas, {});
  const presentCa = present && cas.find((it) => isIssuedBy(present, new X509Certificate(it.certificate)));
  const chosen = chooseCa(cas, options.ca ?? presentCa?.name);
  const isRenewal = presentCa !== undefined && chosen === presentCa && name === presentName;
  if (present && !isRenewal && !options.replace) {
    throw new Fault(
      "already_exists",
      "EAP has a certificate with another name or CA, and devices that pin those would refuse the new one",
      { hint: "add --replace, then give every device a new profile" },
    );
  }

  await operator.unlock();
  const ca = chosen?.name ?? FIRST_CA;
  if (!chosen) await operator.perform(createCa, { name: ca, common_name: `CA of ${name}`.slice(0, 64) });
  const { pem, serial } = await issue(operator, ca, name, options.keyType ?? SERVER_KEY_TYPES[0]);
  const edited = await install(operator, pem, `EAP uses the certificate ${serial} for ${name}`);
  const expires = Date.parse(new X509Certificate(pem).validTo);
  return { ...edited, name, ca, isNewCa: !chosen, serial, expires };
}
