import { hash } from "node:crypto";
import { linesOf } from "./rows.js";
import { refusalAt, type Seed, type SeedFormat, type Skipped, wholeNumberAt } from "./seed.js";
import { textPieces } from "./text-pieces.js";

const URI = /otpauth:\/\/(?<type>[^/]*)\/(?<label>[^?]*)\?(?<query>[^"\s;]*)/i;

function decoded(label: string): string {
  try {
    return decodeURIComponent(label);
  } catch {
    return label;
  }
}

/** A URI has no serial. One that follows from its label lets the list be imported again. */
function seedOf(
  place: string,
  { type: givenType = "", label = "", query = "" }: Partial<Record<string, string>>,
): Seed {
  const type = givenType.toLowerCase();
  if (type !== "hotp" && type !== "totp") throw refusalAt(place, "the URI is for neither hotp nor totp");
  const fields = new Map(
    Array.from(new URLSearchParams(query.replace(/,+$/, "")), ([name, value]) => [name.toLowerCase(), value]),
  );
  const [issuer, account] = [fields.get("issuer"), decoded(label)];
  const description = issuer && !account.includes(":") ? `${issuer}:${account}` : account;
  const serial =
    fields.get("serial") ?? type.toUpperCase() + hash("sha256", description).slice(0, 12).toUpperCase();
  const parameters = {
    otpkey: fields.get("secret")?.replace(/=+$/, ""),
    otpkeyformat: "base32",
    hashlib: fields.get("algorithm") ?? "sha1",
    otplen: fields.get("digits") ?? 6,
    timeStep: fields.get("period") ?? 30,
  };
  const counter = type === "hotp" ? wholeNumberAt(place, "the counter", fields.get("counter")) : undefined;
  return { place, serial, type, parameters, description, counter };
}

export const otpauthList: SeedFormat = {
  name: "otpauth",
  isSoftware: true,
  recognises: (start) => /otpauth:\/\//i.test(start),
  *read(file): Generator<Seed | Skipped> {
    for (const { place, text } of linesOf(textPieces(file))) {
      const parts = URI.exec(text)?.groups;
      if (!parts && /otpauth/i.test(text))
        throw refusalAt(place, "the URI is not of the form otpauth://TYPE/LABEL?secret=…");
      yield parts ? seedOf(place, parts) : { place, why: "it holds no URI" };
    }
  },
};
