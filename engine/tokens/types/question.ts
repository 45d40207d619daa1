import { hash } from "node:crypto";
import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { integerField, parseFields, textField } from "../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../base/secret.js";
import { challengeSecondsField, defineSetting } from "../../config/index.js";
import { numberAction } from "../../policy/index.js";
import type { ChallengeContext } from "../challenges.js";
import type { ChallengeTokenType } from "../type.js";

const MAX_QUESTIONS = 50;

const minAnswers = defineSetting(
  "question.num_answers",
  integerField(1, MAX_QUESTIONS),
  5,
  "How many questions a user must answer to enroll a questionnaire token.",
);
const seconds = defineSetting<number | null>(
  "QuestionChallengeValidityTime",
  challengeSecondsField,
  null,
  "Like DefaultChallengeValidityTime, but only for questionnaires.",
);

export const QUESTION_COUNT = numberAction("authentication", "question_number", [1, MAX_QUESTIONS], {
  description: "How many questions of a questionnaire one login must answer; 1 by default.",
});

function fromJson(given: unknown): unknown {
  try {
    return typeof given === "string" ? JSON.parse(given) : given;
  } catch {
    return given;
  }
}

const parameters = z.object({
  questions: z
    .preprocess(
      fromJson,
      z.record(z.string().min(1).max(250), textField(128), "must be a JSON object of questions and answers"),
    )
    .transform((answers) => Object.entries(answers).filter(([, answer]) => answer !== ""))
    .refine((pairs) => pairs.length <= MAX_QUESTIONS, `may be ${MAX_QUESTIONS} at most`),
});

/**
 * The question stays the same until it is answered, or whoever knows one answer would retry until its question came.
 * They come in turn, so that a login with several gets none twice while there are others.
 */
async function pickQuestion({ token, key }: ChallengeContext): Promise<[question: string, answer: string]> {
  const stored = (await key()).reveal().toString();
  const pairs = JSON.parse(stored) as [string, string][];
  const start = hash("sha256", `0 ${stored}`, "buffer").readUInt32BE();
  return pairs[(start + token.counter) % pairs.length] as [string, string];
}

const hashAnswer = (answer: string): string => hash("sha256", answer.normalize("NFC"));

/** The stored key is the questions with their answers, and the counter counts right answers. */
export const questionTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "question",
  title: "Questionnaire: one of the user's own questions",
  serialPrefix: "QUST",
  isSelfService: true,
  takesKey: false,
  settings: [minAnswers, seconds],
  ownKeys: [
    {
      pattern: /^question\.question\.\d+$/,
      example: "question.question.1",
      description: "A question that users may choose. Further ones have other numbers.",
      isSecret: false,
    },
  ],
  actions: [QUESTION_COUNT],
  infoKeys: {},
  fixableParameters: {},
  parameters: [
    {
      name: "questions",
      description: 'The questions and answers, as {"First pet?": "Biscuit"}',
      isSecret: true,
      isRequired: true,
      form: "pairs",
    },
  ],
  challenges: {
    clientMode: "interactive",
    areOneTime: false,
    countQuestions: ({ rules }) => rules.one(QUESTION_COUNT)?.value ?? 1,
    seconds,
    open: async (context) => ({
      prompt: (await pickQuestion(context))[0],
      data: String(context.token.counter),
    }),
    async check(answer, context) {
      const { counter, info } = context.token;
      const [, expected] = await pickQuestion(context);
      const isRight =
        context.data === String(counter) && timingSafeEqualText(hashAnswer(answer), hashAnswer(expected));
      return isRight ? { kind: "right", progress: { counter: counter + 1, info } } : { kind: "wrong" };
    },
  },
  enroll(input, { settings }) {
    const { questions } = parseFields(parameters, input);
    if (questions.length < settings.get(minAnswers)) {
      throw new Fault(
        "incomplete_token",
        `You need to provide at least ${settings.get(minAnswers)} answers.`,
      );
    }
    return { key: new Secret(Buffer.from(JSON.stringify(questions))), otpLength: 0, info: {} };
  },
};
