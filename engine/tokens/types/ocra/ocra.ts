import { hash } from "node:crypto";
import { z } from "#zod";
import { randomText, READABLE_ALPHABET } from "../../../base/environment.js";
import { parseFields } from "../../../base/fields.js";
import { qrImage } from "../../../base/qr-image.js";
import { timingSafeEqualText } from "../../../base/secret.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import type { AnswerContext, OpenChallengeContext, OpenedChallenge } from "../../challenges.js";
import type { CodeCheck } from "../../codes.js";
import type { Token } from "../../store/tokens.js";
import type { ChallengeTokenType } from "../../type.js";
import { readOrGenerateKey } from "../given-key.js";
import { counterRange, OATH_KEY_SIZES } from "../oath/oath.js";
import { OcraSuite, suiteField } from "./suite.js";

/** Random characters added to a chosen question, or whoever has seen one answer could ask for its question again. */
const [MIN_RANDOM_LENGTH, MAX_RANDOM_LENGTH] = [8, 64];
const MAX_TEXT_LENGTH = 1000;

const seconds = defineSetting<number | null>(
  "OcraChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for OCRA tokens.",
);

export const parseTokenSuite = ({ info }: Token): OcraSuite => new OcraSuite(info.ocrasuite ?? "");

/** `data` is the question. */
export async function checkOcraResponse(
  answer: string,
  { token, key, data, now }: AnswerContext,
): Promise<CodeCheck> {
  const [suite, secret] = [parseTokenSuite(token), await key()];
  const present = suite.stepMs > 0 ? Math.floor(now / suite.stepMs) : 0;
  const steps = suite.stepMs > 0 ? [present, present - 1, present + 1] : [present];
  const counter = counterRange(
    token.counter,
    token.counter + (suite.hasCounter ? token.countWindow - 1 : 0),
  ).find((counter) =>
    steps.some((step) =>
      timingSafeEqualText(answer.trim().toLowerCase(), suite.response(secret, data, { counter, step })),
    ),
  );
  return counter === undefined
    ? { kind: "wrong" }
    : { kind: "right", progress: { counter: counter + 1, info: token.info } };
}

/** DisplayTAN: the application gives the text that the card is to show and sign. */
function chosenQuestion(
  suite: OcraSuite,
  { fields, random }: OpenChallengeContext,
): { text: string; question: string } | undefined {
  const { challenge, addrandomchallenge, hashchallenge } = fields;
  if (challenge === undefined || challenge.length > MAX_TEXT_LENGTH) return undefined;
  const length = Math.min(
    Math.max(Number.parseInt(addrandomchallenge ?? "") || 0, MIN_RANDOM_LENGTH),
    MAX_RANDOM_LENGTH,
  );
  const text =
    challenge +
    (hashchallenge ? randomText(random, READABLE_ALPHABET, length) : suite.randomQuestion(random, length));
  const algorithm = ["sha256", "sha512"].find((name) => name === hashchallenge?.toLowerCase()) ?? "sha1";
  const question = hashchallenge ? hash(algorithm, text) : text;
  return suite.takes(question) ? { text, question } : undefined;
}

async function open(context: OpenChallengeContext): Promise<OpenedChallenge> {
  const suite = parseTokenSuite(context.token);
  const chosen = chosenQuestion(suite, context);
  const question = chosen?.question ?? suite.randomQuestion(context.random);
  const shown = chosen && { original_challenge: chosen.text, qrcode: await qrImage(chosen.text) };
  return {
    prompt: `Please answer the challenge ${question}`,
    data: question,
    attributes: { challenge: question, ...shown },
  };
}

export const ocraTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "ocra",
  title: "OCRA: a device answers a challenge",
  serialPrefix: "OCRA",
  isSelfService: false,
  settings: [seconds],
  infoKeys: { ocrasuite: suiteField },
  fixableParameters: {},
  takesKey: true,
  parameters: [{ name: "ocrasuite", description: "OCRA-1:HOTP-SHA1-8:QH40 by default" }],
  challenges: {
    clientMode: "interactive",
    areOneTime: true,
    fields: ["challenge", "addrandomchallenge", "hashchallenge"],
    seconds,
    open,
    check: checkOcraResponse,
  },
  enroll(input, { random }) {
    const info = parseFields(z.object({ ocrasuite: suiteField.default("OCRA-1:HOTP-SHA1-8:QH40") }), input);
    const { key, seed } = readOrGenerateKey(input, { ...OATH_KEY_SIZES, generated: 20 }, random);
    return { key, otpLength: 0, info, handout: seed };
  },
};
