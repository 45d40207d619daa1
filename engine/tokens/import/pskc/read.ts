// RFC 6030.
import {
  hashByLength,
  parseSeedInteger,
  type Seed,
  seedFault,
  type SeedFormat,
  type SeedWarn,
  type SkippedSeed,
} from "../seed.js";
import { notImported, refuseUnsupported } from "../unused.js";
import { hasXmlRoot, readXmlChildren, type XmlElement } from "../xml.js";
import { findUsageProblem, readLimits } from "./policy.js";
import { parseBase64, PskcDecryptor } from "./protection.js";
import { OATH_ID_LENGTH, readYubicoOtp, YUBICO_OTP_ALGORITHM } from "./yubico.js";

const ROOT = "keycontainer";
/** The children that these elements may have. Any other would affect the codes or limit the key, so it is refused. */
const UNDERSTOOD = {
  algorithmparameters: ["suite", "challengeformat", "responseformat"],
  data: ["secret", "counter", "time", "timeinterval", "timedrift"],
  policy: ["startdate", "expirydate", "pinpolicy", "keyusage", "numberoftransactions"],
};

function readNumber(
  place: string,
  key: XmlElement,
  name: string,
  decryptor: PskcDecryptor,
): number | undefined {
  const value = key.first("data")?.first(name);
  const decrypted = value && decryptor.decryptValue(place, value);
  return parseSeedInteger(
    place,
    name,
    decrypted
      ? BigInt(`0x0${decrypted.toString("hex")}`).toString()
      : (value?.text("plainvalue") ?? value?.content.trim()),
  );
}

function refuseUnknownParts(place: string, key: XmlElement): void {
  for (const [parent, known] of Object.entries(UNDERSTOOD)) {
    const unknown = key.first(parent)?.children.find(({ name }) => !known.includes(name));
    if (unknown) refuseUnsupported(place, `the element <${unknown.tag}>`);
  }
  for (const name of ["responseformat", "challengeformat"]) {
    // The RFC's text has the one spelling, and its schema the other.
    const flags = ["checkdigit", "checkdigits"].map((flag) => key.first(name)?.attribute(flag) ?? "");
    if (flags.some((flag) => /^(?:true|1)$/i.test(flag))) refuseUnsupported(place, "a check digit");
  }
}

function guessHash(otpkey: string, warn: SeedWarn): string {
  const hash = hashByLength(otpkey);
  if (hash !== "sha1")
    warn(
      `keys of ${otpkey.length / 2} bytes name no hash, so ${hash} is taken; if their codes fail, import again with sha1`,
    );
  return hash;
}

function readOathParameters(
  place: string,
  key: XmlElement,
  otpkey: string,
  warn: SeedWarn,
): Seed["parameters"] {
  const format = key.first("responseformat");
  if ((format?.attribute("encoding") ?? "decimal").toLowerCase() !== "decimal")
    throw seedFault(place, "its codes are not decimal");
  const suites = [key.text("suite"), key.first("suite")?.attribute("hashalgo")].filter(Boolean).join(" ");
  const hash = /sha[-_]?\d+|md5/i.exec(suites || guessHash(otpkey, warn))?.[0];
  if (hash === undefined) refuseUnsupported(place, "a <Suite> that names no known hash");
  const length = format?.attribute("length") ?? "6";
  const hasOathId = [6, 8].includes(Number(length) - OATH_ID_LENGTH);
  if (hasOathId) warn("a token identifier before the code is not supported: the key must not type it");
  return { otplen: hasOathId ? Number(length) - OATH_ID_LENGTH : length, hashlib: hash.replace(/[-_]/, "") };
}

/** The OCRA suite defines the codes, and the two format elements only repeat a part of it. */
function readOcraParameters(key: XmlElement, algorithm: string, warn: SeedWarn): Seed["parameters"] {
  for (const format of [key.first("responseformat"), key.first("challengeformat")]) {
    format?.dismiss();
    if (format) warn(notImported(`beside an OCRA suite, the element <${format.tag}>`));
  }
  return { ocrasuite: key.text("suite") ?? /ocra-1.*/i.exec(algorithm)?.[0] };
}

function parseKeyPackage(
  keyPackage: XmlElement,
  serial: string,
  decryptor: PskcDecryptor,
  warn: SeedWarn,
): Seed | SkippedSeed {
  const place = `line ${keyPackage.line}`;
  const [at, key] = [`${place}, ${serial}`, keyPackage.first("key")];
  if (keyPackage.all("key").length > 1) throw seedFault(at, "a KeyPackage may have one Key");
  const algorithm = key?.attribute("algorithm") ?? "";
  const type =
    algorithm === YUBICO_OTP_ALGORITHM
      ? "yubikey"
      : /[:#/](hotp|totp|ocra)(?:-1.*)?$/.exec(algorithm.toLowerCase())?.[1];
  const secret = key?.first("secret");
  if (!key || type === undefined) return { place: at, why: `its algorithm is '${algorithm.slice(0, 100)}'` };
  if (!secret) return { place: at, why: "it has no secret" };
  const why = findUsageProblem(key, type === "ocra" ? ["otp", "cr"] : ["otp"]);
  if (why !== undefined) return { place: at, why };
  refuseUnknownParts(at, key);
  const otpkey = (decryptor.decryptValue(at, secret) ?? parseBase64(at, secret.text("plainvalue"))).toString(
    "hex",
  );
  const description = key.text("friendlyname") ?? keyPackage.text("manufacturer");
  const common = { place, description, ...readLimits(at, keyPackage, warn) };
  if (type === "yubikey")
    return { ...common, ...readYubicoOtp(keyPackage, key, keyPackage.text("serialno") ?? serial, otpkey) };

  const number = (name: string): number | undefined => readNumber(at, key, name, decryptor);
  const [timeStep, drift = 0, time = 0] = [number("timeinterval"), number("timedrift"), number("time")];
  if (type === "ocra" && drift !== 0) refuseUnsupported(at, "the <TimeDrift> of an OCRA key");
  if (type !== "totp" && (timeStep || drift || time)) warn(notImported(`the time data of ${type} keys`));
  if (type === "totp" && time !== 0)
    warn("<Time> is taken as the steps that have passed since 1970; no other start of time is supported");
  const parameters = {
    otpkey,
    ...(type === "ocra"
      ? readOcraParameters(key, algorithm, warn)
      : readOathParameters(at, key, otpkey, warn)),
    timeStep: timeStep ?? 30,
    timeShift: drift * (timeStep ?? 30),
  };
  const counter = type === "totp" && time > 0 ? Math.max(time, number("counter") ?? 0) : number("counter");
  return { ...common, serial, type, parameters, counter, isHashGuessed: !key.first("suite") };
}

export const pskcFormat: SeedFormat = {
  name: "pskc",
  recognises: (start) => hasXmlRoot(start, ROOT),
  async *read(file, secrets, warn): AsyncGenerator<Seed | SkippedSeed> {
    const decryptor = new PskcDecryptor(secrets);
    let lastDevice: string | undefined;
    for await (const element of readXmlChildren(file, ROOT, warn)) {
      if (element.name === "encryptionkey") await decryptor.readEncryptionKey(element);
      if (element.name === "macmethod") decryptor.readMacMethod(element);
      if (element.name !== "keypackage") continue;
      const [device, id = ""] = [element.text("serialno"), element.first("key")?.attribute("id")];
      // A device with several keys has a package for each.
      const seed = parseKeyPackage(
        element,
        device === undefined ? id : device === lastDevice ? `${device}_${id}` : device,
        decryptor,
        warn,
      );
      // Yubico OTP has serials of its own.
      if ("why" in seed) element.dismiss();
      else if (seed.type !== "yubikey") lastDevice = device;
      yield seed;
    }
  },
};
