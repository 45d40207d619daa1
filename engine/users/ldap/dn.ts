/** Makes text one attribute value of a DN (RFC 4514, 2.4). */
export function escapeDnValue(value: string): string {
  return value.replace(/^[ #]| $|["+,;<=>\\\0\n\r]/g, (c) => `\\${Buffer.from(c).toString("hex")}`);
}

/** Undoes `\,` and `\c3\bc`, and drops the spaces around a value unless they are escaped. */
function unescapeValue(text: string): string {
  if (!text.includes("\\")) return text.replace(/^ +/, "").replace(/(?<! ) +$/, "");
  return text.replace(
    /((?:\\[\da-f]{2})+)|\\(.)|^ +|(?<! ) +$|(?<=\\ ) +$/gis,
    (_, hex?: string, c?: string) =>
      hex ? Buffer.from(hex.replaceAll("\\", ""), "hex").toString() : (c ?? ""),
  );
}

export interface Rdn {
  readonly attribute: string;
  readonly value: string;
}

/** The parts of a DN, leaf first, or undefined if it is none. A part with several values is read as one. */
export function parseDn(dn: string): Rdn[] | undefined {
  const part = / *([a-z][\w-]*|\d[\d.]*) *=((?:[^\\,]|\\.)+)(?:,(?!$)|$)/isy;
  const rdns: Rdn[] = [];
  while (part.lastIndex < dn.length) {
    const [, attribute, value] = part.exec(dn) ?? [];
    if (attribute === undefined || value === undefined) return undefined;
    rdns.push({ attribute, value: unescapeValue(value) });
  }
  return rdns;
}

/** One spelling for DNs that differ in case, spacing or escapes. Its only commas separate the parts. */
export function dnKey(dn: string): string {
  const parts = parseDn(dn)?.map(({ attribute, value }) => `${attribute}=${escapeDnValue(value)}`);
  return (parts?.join(",") ?? dn).toLowerCase();
}

/** How many levels `dn` lies below `base`: 0 for the base itself, undefined if it lies elsewhere. */
export function depthBelow(base: string, dn: string): number | undefined {
  const [baseKey, key] = [dnKey(base), dnKey(dn)];
  if (key !== baseKey && !key.endsWith(`,${baseKey}`)) return undefined;
  return key.split(",").length - baseKey.split(",").length;
}
