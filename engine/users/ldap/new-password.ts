import { createHash } from "node:crypto";
import { Attribute, BerWriter, type Client } from "ldapts";
import type { Random } from "../../base/environment.js";
import type { Secret } from "../../base/secret.js";
import type { LdapEntry } from "./entry.js";

const ACTIVE_DIRECTORY_OID = "1.2.840.113556.1.4.800";
const PASSWORD_MODIFY_OID = "1.3.6.1.4.1.4203.1.11.1";

/** What to read of a server's root DSE for the functions below. */
export const CAPABILITIES = ["supportedCapabilities", "supportedExtension"];

export const isActiveDirectory = (root: LdapEntry): boolean =>
  root.all("supportedCapabilities").includes(ACTIVE_DIRECTORY_OID);

/** The attribute that sets a password, or undefined where `modifyPassword` does it better. */
export function passwordAttribute(
  password: Secret,
  { root, random, type = "userPassword" }: { root: LdapEntry; random: Random; type?: string },
): Attribute | undefined {
  if (isActiveDirectory(root)) {
    return new Attribute({ type: "unicodePwd", values: [Buffer.from(`"${password.reveal()}"`, "utf16le")] });
  }
  const canModify = root.all("supportedExtension").includes(PASSWORD_MODIFY_OID);
  if (canModify && type.toLowerCase() === "userpassword") return undefined;
  // The one salted scheme that every server can check.
  const salt = random(8);
  const digest = createHash("sha1").update(password.reveal()).update(salt).digest();
  return new Attribute({ type, values: [`{SSHA}${Buffer.concat([digest, salt]).toString("base64")}`] });
}

/** By the remarks of OpenLDAP's ppolicy and of Samba, and Active Directory's ERROR_PASSWORD_RESTRICTION. */
const PASSWORD_REFUSALS = [
  [
    /Password fails quality checking policy|password is too short/,
    "The new password is too short or too simple.",
  ],
  [
    /Password is (?:in history of old passwords|not being changed from existing value)/,
    "The new password was used before. Choose a different one.",
  ],
  [/Password is too young to change/, "The password was changed only recently. Try again later."],
  [/\b0000052D: /, "The new password does not meet the rules for length, complexity or earlier passwords."],
] as const;

/** Users read this at a password reset, so it is worded for them and can be translated. */
export const explainPasswordRefusal = (message: string): string | undefined =>
  PASSWORD_REFUSALS.find(([remark]) => remark.test(message))?.[1];

/** RFC 3062: the server applies its own password rules and its own hash. */
export async function modifyPassword(client: Client, dn: string, password: Secret): Promise<void> {
  const request = new BerWriter();
  request.startSequence();
  request.writeString(dn, 0x80);
  request.writeString(password.reveal(), 0x82);
  request.endSequence();
  await client.exop(PASSWORD_MODIFY_OID, request.buffer);
}
