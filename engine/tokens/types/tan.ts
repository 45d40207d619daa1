// A printed list of codes that work in any order, once each. The stored key is the list, and the info says which are used.
import { hash } from "node:crypto";
import { z } from "#zod";
import { DIGITS, type Random, randomText } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { integerField, parseFields, textField } from "../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../base/secret.js";
import { challengeSecondsSetting, otpLengthField, SETTINGS } from "../../config/index.js";
import { numberAction } from "../../policy/index.js";
import type { CodeCheck, CodeContext, CounterState } from "../codes.js";
import type { Enrollment } from "../enrollment.js";
import type { CodeTokenType } from "../type.js";

export const MAX_TANS = 1000;
const USUAL_COUNT = 100;
const [MIN_LENGTH, MAX_LENGTH] = [6, 32];
/** Each code on a list makes a guess likelier to fit, so a list longer than usual gets longer codes. */
const LONG_LIST_DIGITS = 8;
/** Info keys: how many codes are left, and a bit for each used place on the list, in hex. */
const [LEFT, USED] = ["tan.count", "tan.used"];

/** A code, or privacyIDEA's hash of one. Null is a place whose code was used before the list came here. */
export type Tan = string | { readonly salt: string; readonly sha256: string } | null;

interface TanList {
  /** Names a migrated list, of which each run of `migrate` may bring fewer codes. */
  readonly origin?: string;
  readonly tans: readonly Tan[];
}

const count = numberAction("enrollment", "tantoken_count", [1, MAX_TANS], {
  description: `The number of codes on a new TAN list; ${USUAL_COUNT} by default.`,
});
const challengeSeconds = challengeSecondsSetting("Tan", "TAN");

const parameters = z.object({
  tantoken_count: integerField(1, MAX_TANS).default(USUAL_COUNT),
  otplen: otpLengthField.optional(),
  tans: textField(MAX_TANS * (MAX_LENGTH + 2))
    .transform((text) => text.trim().split(/\s+/))
    .refine((tans) => tans.length <= MAX_TANS, `may be ${MAX_TANS} at most`)
    .refine(
      (tans) =>
        tans.every(
          ({ length }) => length >= MIN_LENGTH && length <= MAX_LENGTH && length === tans[0]?.length,
        ),
      `must all have the same length, of ${MIN_LENGTH} to ${MAX_LENGTH} characters`,
    )
    .refine((tans) => new Set(tans).size === tans.length, "must all differ")
    .optional(),
});

export const fitsTan = (tan: Tan, code: string): boolean =>
  typeof tan === "string"
    ? timingSafeEqualText(code, tan)
    : tan !== null && timingSafeEqualText(hash("sha256", code + tan.salt), tan.sha256);

export const toTanEnrollment = (list: TanList, otpLength: number): Enrollment => ({
  key: new Secret(Buffer.from(JSON.stringify(list))),
  otpLength,
  info: { [LEFT]: String(list.tans.filter((tan) => tan !== null).length) },
});

const readList = (key: Secret<Buffer>): TanList => JSON.parse(key.reveal().toString()) as TanList;
const readUsed = ({ info }: CounterState): bigint => BigInt(`0x${info[USED] ?? 0}`);
const bitOf = (place: number): bigint => 1n << BigInt(place);

/** The places of the unused codes that pass the test. */
function findUnused({ token, key }: CodeContext, test: (tan: Tan, place: number) => boolean): number[] {
  const used = readUsed(token);
  return readList(key).tans.flatMap((tan, place) =>
    tan !== null && (used & bitOf(place)) === 0n && test(tan, place) ? place : [],
  );
}

/** The counter counts the used codes. */
function spend({ token }: CodeContext, places: readonly number[]): CounterState {
  const used = places.reduce((bits, place) => bits | bitOf(place), readUsed(token));
  const left = Number(token.info[LEFT]) - places.length;
  const info = { ...token.info, [USED]: used.toString(16), [LEFT]: String(left) };
  return { counter: token.counter + places.length, info };
}

function check(code: string, context: CodeContext): CodeCheck {
  const { token } = context;
  // A restore can bring back an older state of a deleted list, and then only its counter is known.
  if (token.counter > readUsed(token).toString(2).replaceAll("0", "").length)
    return {
      kind: "wrong",
      detail: `it is not known which codes of ${token.serial} are used; enroll a new list`,
    };

  const places = findUnused(context, (tan) => fitsTan(tan, code));
  return places.length > 0
    ? { kind: "right", progress: spend(context, places), counter: places[0] }
    : { kind: "wrong" };
}

function generateTans(random: Random, wanted: number, digits: number): string[] {
  const tans = new Set<string>();
  while (tans.size < wanted) tans.add(randomText(random, DIGITS, digits));
  return [...tans];
}

export const tanTokenType: CodeTokenType = {
  kind: "code",
  name: "tan",
  title: "TAN: a printed list of codes, used in any order",
  serialPrefix: "PITN",
  isSelfService: true,
  isVerifiable: true,
  takesKey: false,
  settings: [challengeSeconds],
  actions: [count],
  infoKeys: { [LEFT]: null, [USED]: null },
  fixableParameters: {},
  parameters: [{ name: "tantoken_count", description: "How many codes, where no policy says", form: "int" }],
  codes: {
    areOneTime: true,
    check,
    recover: () => ({ kind: "wrong" }),
    candidates({ key }) {
      const tans = readList(key).tans.filter((tan) => tan !== null);
      return tans.every((tan) => typeof tan === "string") ? tans : undefined;
    },
    spentCodeAt(place, { token, key }) {
      const tan = readList(key).tans[place];
      return typeof tan === "string" && (readUsed(token) & bitOf(place)) !== 0n ? tan : undefined;
    },
    shrinkingKey: {
      identify: (key) => readList(key).origin ?? key.reveal().toString(),
      spendMissing(context, later) {
        const { tans } = readList(later);
        return spend(
          context,
          findUnused(context, (tan, place) => JSON.stringify(tan) !== JSON.stringify(tans[place])),
        );
      },
    },
    challengeSeconds,
  },
  enroll(input, { rules, random, settings, selfService }) {
    const given = parseFields(parameters, input);
    if (given.tans && selfService)
      throw new Fault("forbidden", "Only an admin may choose the codes of a list.");
    if (given.tans) return toTanEnrollment({ tans: given.tans }, given.tans[0]?.length ?? 0);
    const wanted = rules.one(count)?.value ?? given.tantoken_count;
    const digits =
      wanted > USUAL_COUNT ? LONG_LIST_DIGITS : (given.otplen ?? settings.get(SETTINGS.otpLength));
    const tans = generateTans(random, wanted, digits);
    return { ...toTanEnrollment({ tans }, digits), handout: { codes: tans.map((tan) => new Secret(tan)) } };
  },
};
