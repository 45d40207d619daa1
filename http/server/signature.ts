import { constants, type KeyObject, sign } from "node:crypto";
import { promisify } from "node:util";
import { toAsciiJson } from "./ascii-json.js";

const quoted = (text: string): string => toAsciiJson(JSON.stringify(text));

/** Python orders text by code point, as the bytes of UTF-8 do. */
const byKey = ([a]: [string, unknown], [b]: [string, unknown]): number =>
  Buffer.compare(Buffer.from(a), Buffer.from(b));

/** What Python's `json.dumps(value, sort_keys=True)` writes, which is what clients verify. */
function canonicalJson(value: unknown): string {
  if (typeof value === "string") return quoted(value);
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const members = Object.entries(value).sort(byKey);
  return `{${members.map(([key, member]) => `${quoted(key)}: ${canonicalJson(member)}`).join(", ")}}`;
}

/** The envelope with the request's `nonce` and privacyIDEA 3's `signature`. */
export async function signEnvelope(
  envelope: object,
  nonce: string | undefined,
  key: KeyObject,
): Promise<object> {
  const plain = JSON.parse(JSON.stringify({ ...envelope, nonce })) as object;
  const signature = await promisify(sign)("sha256", Buffer.from(canonicalJson(plain)), {
    key,
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength: constants.RSA_PSS_SALTLEN_MAX_SIGN,
  });
  return { ...plain, signature: `rsa_sha256_pss:${signature.toString("hex")}` };
}
