import type { X509Certificate } from "node:crypto";

/** Node joins them with commas, and writes a value as a JSON string if it holds a comma or another odd sign. */
function readAlternativeNames({ subjectAltName }: X509Certificate, type: string, prefix = ""): string[] {
  // It is null, against its type, if the extension is damaged.
  return (subjectAltName ?? "").split(", ").flatMap((entry) => {
    if (!entry.startsWith(`${type}:`)) return [];
    const written = entry.slice(type.length + 1);
    const value = written.startsWith('"') ? (JSON.parse(written) as string) : written;
    return value.startsWith(prefix) ? [value.slice(prefix.length)] : [];
  });
}

/** Where another CA writes the user's name, by the values of `radius.eap.user_from`. */
export const NAME_FIELDS = {
  upn: (certificate) => readAlternativeNames(certificate, "othername", "UPN:"),
  email: (certificate) => readAlternativeNames(certificate, "email"),
  // The types lack it, but a certificate may have no subject, and a subject any number of common names.
  cn: (certificate) =>
    [(certificate.toLegacyObject().subject as { CN?: string | string[] } | undefined)?.CN ?? []].flat(),
} satisfies Record<string, (certificate: X509Certificate) => string[]>;

export type NameField = keyof typeof NAME_FIELDS;
export const NAME_FIELD_NAMES = Object.keys(NAME_FIELDS) as NameField[];
