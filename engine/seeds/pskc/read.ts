// RFC 6030.
import { refusalAt, type Seed, type SeedFormat, type Skipped, wholeNumberAt } from "../seed.js";
import { childrenOf, type Element, hasRoot } from "../xml.js";
import { base64At, Protection } from "./protection.js";

const ROOT = "keycontainer";

function numberIn(place: string, key: Element, name: string, protection: Protection): number | undefined {
  const value = key.first("data")?.first(name);
  const opened = value && protection.open(place, value);
  return wholeNumberAt(
    place,
    name,
    opened ? BigInt(`0x0${opened.toString("hex")}`).toString() : value?.text("plainvalue"),
  );
}

function timeIn(place: string, key: Element, name: string): number | undefined {
  const text = key.first("policy")?.text(name);
  const time = text === undefined ? undefined : Date.parse(text);
  if (Number.isNaN(time)) throw refusalAt(place, `${name} is no time`);
  return time;
}

function seedOf(keyPackage: Element, serial: string, protection: Protection): Seed | Skipped {
  const place = `line ${keyPackage.line}`;
  const [at, key] = [`${place}, ${serial}`, keyPackage.first("key")];
  const algorithm = key?.attribute("algorithm") ?? "";
  const [, type] = /[:#/](hotp|totp|ocra)(?:-1.*)?$/.exec(algorithm.toLowerCase()) ?? [];
  const secret = key?.first("secret");
  if (!key || type === undefined) return { place: at, why: `its algorithm is '${algorithm.slice(0, 100)}'` };
  if (!secret) return { place: at, why: "it has no secret" };

  const number = (name: string): number | undefined => numberIn(at, key, name, protection);
  const [format, suite] = [key.first("responseformat"), key.text("suite")];
  if (type !== "ocra" && (format?.attribute("encoding") ?? "decimal").toLowerCase() !== "decimal")
    throw refusalAt(at, "its codes are not decimal");
  const hash = /sha-?\d+|md5/i.exec(suite ?? key.first("suite")?.attribute("hashalgo") ?? "sha1")?.[0];
  const timeStep = number("timeinterval") ?? 30;
  const parameters = {
    otpkey: (protection.open(at, secret) ?? base64At(at, secret.text("plainvalue"))).toString("hex"),
    otplen: format?.attribute("length") ?? 6,
    hashlib: hash?.replace("-", "") ?? "sha1",
    timeStep,
    timeShift: (number("timedrift") ?? 0) * timeStep,
    ocrasuite: suite ?? /ocra-1.*/i.exec(algorithm)?.[0],
  };
  const validity = { validFrom: timeIn(at, key, "startdate"), validUntil: timeIn(at, key, "expirydate") };
  const description = key.text("friendlyname") ?? keyPackage.text("manufacturer");
  return { place, serial, type, parameters, counter: number("counter"), description, ...validity };
}

export const pskc: SeedFormat = {
  name: "pskc",
  recognises: (start) => hasRoot(start, ROOT),
  async *read(file, unlocking, warn): AsyncGenerator<Seed | Skipped> {
    const protection = new Protection(unlocking);
    let lastDevice: string | undefined;
    for (const element of childrenOf(file, ROOT, warn)) {
      if (element.name === "encryptionkey") await protection.takeEncryptionKey(element);
      if (element.name === "macmethod") protection.takeMacMethod(element);
      if (element.name !== "keypackage") continue;
      const [device, id = ""] = [element.text("serialno"), element.first("key")?.attribute("id")];
      // A device with several keys has a package for each.
      const seed = seedOf(
        element,
        device === undefined ? id : device === lastDevice ? `${device}_${id}` : device,
        protection,
      );
      if ("serial" in seed) lastDevice = device;
      yield seed;
    }
  },
};
