// The root certificates of the makers whose security keys are trusted.
import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, Fault } from "../../../base/fault.js";
import { textField } from "../../../base/fields.js";
import { isIssuedBy, readCertificateFile } from "../../../base/trust.js";
import { defineSetting } from "../../../config/index.js";

const MAX_FILES = 500;
const MAX_DER_BYTES = 65_536;
/** A certificate in DER begins so, and no text does. */
const DER_START = Buffer.of(0x30, 0x82);

export const TRUST_ANCHOR_FOLDER = defineSetting<string | undefined>(
  "webauthn.trust_anchor_dir",
  textField(1024)
    .refine((path) => path.startsWith("/"), "must be an absolute path")
    .optional(),
  undefined,
  "A folder with the root certificates of the makers whose security keys and passkeys are trusted.",
);

function readAnchorFile(path: string): X509Certificate[] {
  const bytes = statSync(path).size <= MAX_DER_BYTES ? readFileSync(path) : undefined;
  return bytes?.subarray(0, 2).equals(DER_START) ? [new X509Certificate(bytes)] : readCertificateFile(path);
}

export interface TrustAnchors {
  readonly certificates: readonly X509Certificate[];
  /** The files that they came from. */
  readonly paths: readonly string[];
  /** One for each thing that could not be read. */
  readonly problems: readonly string[];
}

function listFiles(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => !name.startsWith("."));
  if (names.length > MAX_FILES) throw new Fault("bad_configuration", `it has more than ${MAX_FILES} files`);
  return names
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Leaving out what cannot be read trusts fewer keys, never more. */
export function readTrustAnchors(folder: string | undefined): TrustAnchors {
  const found = { certificates: [] as X509Certificate[], paths: [] as string[], problems: [] as string[] };
  function tryReading(path: string, read: () => void): void {
    try {
      read();
    } catch (error) {
      found.problems.push(`${path} cannot be read: ${errorMessage(error)}`);
    }
  }
  if (folder === undefined) return found;
  tryReading(folder, () => {
    for (const path of listFiles(folder))
      tryReading(path, () => {
        found.certificates.push(...readAnchorFile(path));
        found.paths.push(path);
      });
  });
  return found;
}

export const isValidAt = ({ validFrom, validTo }: X509Certificate, now: number): boolean =>
  now >= Date.parse(validFrom) && now <= Date.parse(validTo);

/** Whether `chain`, which begins with the key's own certificate, leads to one of the anchors. */
export function isTrustedChain(
  [certificate, ...rest]: readonly X509Certificate[],
  anchors: readonly X509Certificate[],
  now: number,
): boolean {
  if (!certificate || !isValidAt(certificate, now)) return false;
  const vouches = (issuer: X509Certificate | undefined): boolean =>
    issuer !== undefined && issuer.ca && isValidAt(issuer, now) && isIssuedBy(certificate, issuer);
  if (anchors.some((anchor) => anchor.raw.equals(certificate.raw) || vouches(anchor))) return true;
  return vouches(rest[0]) && isTrustedChain(rest, anchors, now);
}
