// The rule for admins' passwords. It is checked when one is set, so those that exist keep working.
import { Fault } from "../base/fault.js";
import { integerField } from "../base/fields.js";
import type { Secret } from "../base/secret.js";
import { defineSetting, type Settings } from "../config/index.js";

export const ADMIN_PASSWORD_LENGTH = defineSetting(
  "admin.password_length",
  integerField(0, 128),
  0,
  "The minimum length of an admin's new password. The admin's name and well-known passwords are refused too. With 0, any password of 8 characters is enough.",
);

/** What an attacker would try here, though no general list has it. */
const OWN_WORDS = ["watchword", "privacyidea", "correcthorsebatterystaple"];
const MIN_DIFFERENT_CHARACTERS = 5;
const LOOK_ALIKES: Readonly<Record<string, string>> = {
  "@": "a",
  4: "a",
  3: "e",
  1: "i",
  0: "o",
  $: "s",
  5: "s",
};

/** The password, and what is left of it without the usual disguises: `P@ssw0rd2027!` gives `password`. */
function listStems(password: string): string[] {
  const whole = password.normalize("NFKC").toLowerCase();
  const core = /\p{L}(?:.*\p{L})?/su.exec(whole)?.[0] ?? "";
  const stems = [whole, core, core.replace(/./g, (sign) => LOOK_ALIKES[sign] ?? sign)]
    .flatMap((stem) => [stem, stem.replace(/[\s._-]/g, "")])
    .flatMap((stem) => [stem, stem.slice(0, (stem + stem).indexOf(stem, 1))]);
  // A few letters among many digits and signs are not what the password is made of.
  return stems.filter((stem) => stem === whole || stem.length >= 4);
}

async function findProblem(password: string, name: string, length: number): Promise<string | undefined> {
  if (Array.from(password).length < length) return `needs at least ${length} characters`;
  const stems = listStems(password);
  const letters = (text: string): string => text.toLowerCase().replace(/\P{L}/gu, "");
  if (stems.includes(name.toLowerCase()) || (letters(name) !== "" && letters(password) === letters(name)))
    return "must not be the admin's name";
  if (new Set(password).size < MIN_DIFFERENT_CHARACTERS) return "needs more different characters";
  const { dictionary } = await import("@zxcvbn-ts/language-common");
  const isKnown = (stem: string): boolean =>
    OWN_WORDS.includes(stem) || dictionary["passwords-common"].includes(stem);
  return stems.some(isKnown)
    ? "is a well-known password, or one with only digits and signs added"
    : undefined;
}

export async function refuseWeakAdminPassword(
  settings: Settings,
  name: string,
  password: Secret,
): Promise<void> {
  const length = settings.get(ADMIN_PASSWORD_LENGTH);
  const problem = length > 0 ? await findProblem(password.reveal(), name, length) : undefined;
  if (problem !== undefined)
    throw new Fault("invalid_input", `password: ${problem}`, {
      hint: "four or more random words make a good one",
    });
}
