import type { X509Certificate } from "node:crypto";
import { readNameField } from "../../../engine/base/trust.js";

/** Node joins them with commas, and writes a value as a JSON string if it holds a comma or another odd sign. */
function readAlternativeNames(certificate: X509Certificate, type: string, prefix = ""): string[] {
  return (readNameField(certificate, "subjectAltName") ?? "").split(", ").flatMap((entry) => {
    if (!entry.startsWith(`${type}:`)) return [];
    const written = entry.slice(type.length + 1);
    const value = written.startsWith('"') ? (JSON.parse(written) as string) : written;
    return value.startsWith(prefix) ? [value.slice(prefix.length)] : [];
  });
}

/**
 * Node writes one part of the subject on each line, with the escapes of RFC 2253. `toLegacyObject` would need no
 * parsing, but in Node 24 it ends the process if a name in the certificate is no text.
 */
function readCommonNames(certificate: X509Certificate): string[] {
  const parts = readNameField(certificate, "subject")?.split(/\n| \+ /) ?? [];
  const unescape = (_: string, escaped: string): string =>
    escaped.length === 2 ? String.fromCharCode(parseInt(escaped, 16)) : escaped;
  return parts
    .filter((part) => part.startsWith("CN="))
    .map((part) => part.slice("CN=".length).replace(/\\([\dA-F]{2}|.)/g, unescape));
}

/** Where another CA writes the user's name, by the values of `radius.eap.user_from`. */
export const NAME_FIELDS = {
  upn: (certificate) => readAlternativeNames(certificate, "othername", "UPN:"),
  email: (certificate) => readAlternativeNames(certificate, "email"),
  cn: readCommonNames,
} satisfies Record<string, (certificate: X509Certificate) => string[]>;

export type NameField = keyof typeof NAME_FIELDS;
export const NAME_FIELD_NAMES = Object.keys(NAME_FIELDS) as NameField[];
