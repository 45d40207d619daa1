// The user knows a secret text, and is asked for the characters at some of its positions.
import { createHmac } from "node:crypto";
import { z } from "#zod";
import { getOwn } from "../../base/condition-data.js";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { choiceField, parseFields, switchField, textField } from "../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../base/secret.js";
import { challengeSecondsSetting } from "../../config/index.js";
import { actionByRole, numberAction, valueAction } from "../../policy/index.js";
import type { ChallengeContext } from "../challenges.js";
import type { EnrollmentContext } from "../enrollment.js";
import type { ChallengeTokenType } from "../type.js";

const [MIN_LENGTH, GENERATED_LENGTH, MAX_LENGTH] = [4, 20, 200];
const USUAL_COUNT = 2;

const count = numberAction("authentication", "indexedsecret_count", [1, 20], {
  description: `The number of positions that an indexedsecret token asks for; ${USUAL_COUNT} by default.`,
});
const forcedAttribute = actionByRole((scope) =>
  valueAction(
    scope,
    "indexedsecret_force_attribute",
    { syntax: "FIELD", description: "A new indexedsecret token's secret is this field of its user." },
    (text) => text.trim(),
  ),
);
const presetAttribute = valueAction(
  "webui",
  "indexedsecret_preset_attribute",
  {
    syntax: "FIELD",
    description: "An indexedsecret token that is enrolled without a secret gets this field of its user.",
  },
  (text) => text.trim(),
);
const seconds = challengeSecondsSetting("IndexedSecret", "indexed secret");

const parameters = z.object({ otpkey: textField(MAX_LENGTH).optional(), genkey: switchField.default(false) });

const toCharacters = (text: string): string[] => Array.from(text.normalize("NFC"));

export const asksPositionsSingly = ({ type, info }: ChallengeContext["token"]): boolean =>
  type === "indexedsecret" && info.multichallenge === "1";

const countPositions = (rules: ChallengeContext["rules"]): number => rules.one(count)?.value ?? USUAL_COUNT;

/**
 * The positions stay the same until they are answered, or whoever has overheard some would retry until those came.
 * Single ones come in turn, in one secret order, so that a login gets none twice while there are others.
 */
async function pickPositions({
  token,
  key,
  rules,
}: ChallengeContext): Promise<{ positions: number[]; answer: string }> {
  const secret = (await key()).reveal();
  const isSingly = asksPositionsSingly(token);
  const round = isSingly ? "singly" : token.counter;
  const shuffled = toCharacters(secret.toString())
    .map((character, index) => ({
      character,
      position: index + 1,
      rank: createHmac("sha256", secret).update(`${token.serial} ${round} ${index}`).digest(),
    }))
    .sort((a, b) => a.rank.compare(b.rank));
  const turn = token.counter % shuffled.length;
  const drawn = isSingly
    ? shuffled.slice(turn, turn + 1)
    : shuffled.slice(0, countPositions(rules)).sort((a, b) => a.position - b.position);
  return {
    positions: drawn.map(({ position }) => position),
    answer: drawn.map(({ character }) => character).join(""),
  };
}

function readUserField({ owner }: EnrollmentContext, field: string): string | undefined {
  return field === "username" ? owner?.login : [getOwn(owner?.attributes ?? {}, field) ?? []].flat()[0];
}

/** Undefined if the server is to make one. */
function chooseSecret(input: unknown, context: EnrollmentContext): string | undefined {
  const forced = context.callerValue?.(forcedAttribute);
  if (forced !== undefined) {
    const secret = readUserField(context, forced);
    if (secret) return secret;
    throw new Fault(
      "invalid_input",
      `a policy takes the secret from the user's field ${forced}, and there is none`,
    );
  }
  const { otpkey, genkey } = parseFields(parameters, input);
  if (otpkey && !genkey) return otpkey;
  const preset = context.rules.one(presetAttribute)?.value;
  const secret = preset && readUserField(context, preset);
  if (secret || genkey) return secret || undefined;
  throw new Fault("invalid_input", "Missing parameter: 'otpkey', or genkey=1 to have one made");
}

/** The counter counts right answers. */
export const indexedSecretTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "indexedsecret",
  title: "Indexed secret: some characters of a secret text",
  serialPrefix: "PIIX",
  isSelfService: true,
  isWeakFactor: true,
  isVerifiable: true,
  takesKey: true,
  hasTextKey: true,
  settings: [seconds],
  actions: [count, forcedAttribute.admin, forcedAttribute.user, presetAttribute],
  infoKeys: { multichallenge: choiceField(["0", "1"]) },
  fixableParameters: {},
  challenges: {
    clientMode: "interactive",
    areOneTime: false,
    takesOwnText: true,
    countQuestions: ({ token, rules }) => (asksPositionsSingly(token) ? countPositions(rules) : 1),
    seconds,
    async open(context) {
      const { positions } = await pickPositions(context);
      return {
        prompt: `Please enter the positions ${positions.join()} from your secret.`,
        data: `${context.token.counter} ${positions.join()}`,
        question: positions.join(),
        attributes: { random_positions: positions },
      };
    },
    async check(typed, context) {
      const { counter, info } = context.token;
      const { positions, answer } = await pickPositions(context);
      const isRight =
        context.data === `${counter} ${positions.join()}` &&
        timingSafeEqualText(typed.normalize("NFC"), answer);
      return isRight ? { kind: "right", progress: { counter: counter + 1, info } } : { kind: "wrong" };
    },
  },
  enroll(input, context) {
    const chosen = chooseSecret(input, context);
    const secret = chosen ?? randomText(context.random, READABLE_ALPHABET, GENERATED_LENGTH);
    const { length } = toCharacters(secret);
    if (length < MIN_LENGTH || length > MAX_LENGTH)
      throw new Fault("invalid_input", `the secret must have ${MIN_LENGTH} to ${MAX_LENGTH} characters`);
    return {
      key: new Secret(Buffer.from(secret)),
      password: chosen === undefined ? new Secret(secret) : undefined,
      otpLength: 0,
      info: {},
    };
  },
};
