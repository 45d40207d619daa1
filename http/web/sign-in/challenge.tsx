import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { findTokenKind } from "../enroll/kinds.js";
import { call, type Parameters } from "../frame/api.js";
import { Form } from "../widgets/form.js";
import { Icon } from "../widgets/icon.js";
import { Heading } from "../widgets/layout.js";
import { useTask } from "../widgets/load.js";
import { usePoll } from "../widgets/poll.js";
import { Failure, Notice } from "../widgets/states.js";
import { EnrollmentCode, t as enrolling } from "./enrollment.js";
import {
  type PasskeyRegistration,
  registerPasskey,
  type SignRequest,
  signWithKey,
  signWithPasskey,
} from "./security-key.js";
import { t } from "./sign-in.texts.js";

export interface Challenge {
  readonly transaction_id: string;
  /** Added by the page: when it can no longer be answered. */
  readonly expires: number;
  /** The step that follows right credentials. */
  readonly follow_up?: string;
  readonly enroll_via_multichallenge?: boolean;
  readonly enroll_via_multichallenge_optional?: boolean;
  readonly image?: string | null;
  readonly link?: string;
  readonly multi_challenge: readonly {
    readonly passkey_registration?: PasskeyRegistration;
    readonly message: string;
    readonly client_mode: string;
    readonly type: string;
    /** What to tap on the phone, under number matching. */
    readonly presence_answer?: string;
    readonly attributes?: {
      readonly valid_until?: string;
      readonly passkeyRequest?: SignRequest;
      readonly webAuthnSignRequest?: SignRequest;
    };
  }[];
}

interface Props {
  readonly challenge: Challenge;
  readonly answer: (fields: Parameters) => Promise<void>;
  readonly cancel: () => void;
}

const POLL_MS = 1000;

export const sendsCode = ({ multi_challenge: parts, follow_up: step }: Challenge): boolean =>
  !step && parts.some(({ type }) => findTokenKind(type)?.addressField);

/** The button is for when a policy keeps this page from asking how the login stands. */
function AwaitApproval({ challenge, answer }: Omit<Props, "cancel">): JSX.Element {
  const task = useTask();
  const [isDeclined, setDeclined] = useState(false);
  const { transaction_id, multi_challenge: parts } = challenge;
  const choice = parts.find(({ presence_answer }) => presence_answer)?.presence_answer;
  const finish = (): void => task.run(() => answer({ password: "" }));
  usePoll(async () => {
    const { value: isApproved, detail } = await call<boolean, { challenge_status?: string } | null>(
      "GET",
      "/validate/polltransaction",
      { transaction_id },
    );
    const hasEnded = ["declined", "cancelled"].includes(detail?.challenge_status ?? "");
    if (isApproved) finish();
    setDeclined(hasEnded);
    return isApproved || hasEnded;
  }, POLL_MS);
  if (isDeclined) return <Notice tone="bad">{t.declined}</Notice>;
  return (
    <>
      {choice && <output class="presence-answer">{choice}</output>}
      <p class="actions muted" role="status">
        <span class="spinner" />
        {t.awaitPhone}
      </p>
      <Failure error={task.error} />
      <button aria-busy={task.isBusy} onClick={finish}>
        {t.approved}
      </button>
    </>
  );
}

function Question({ challenge, answer }: Omit<Props, "cancel">): JSX.Element {
  const parts = challenge.multi_challenge;
  const task = useTask();
  const [key, ...otherKeys] = parts.flatMap(({ attributes }) => attributes?.webAuthnSignRequest ?? []);
  const { follow_up: step, enroll_via_multichallenge: isEnrolling, image, link } = challenge;
  const format = step?.endsWith("_pin") ? "password" : undefined;
  const registration = parts[0]?.passkey_registration;
  const [passkey, ...otherPasskeys] = parts.flatMap(({ attributes }) => attributes?.passkeyRequest ?? []);
  const keyButton = (label: string, sign: () => Promise<Parameters>): JSX.Element => (
    <button
      class="primary"
      aria-busy={task.isBusy}
      onClick={() => task.run(async () => answer({ password: "", ...(await sign()) }))}
    >
      <Icon name="key" />
      {label}
    </button>
  );
  const has = (mode: string): boolean => parts.some(({ client_mode }) => client_mode === mode);
  return (
    <>
      {[...new Set(parts.map(({ message }) => message))].map((prompt) => (
        <p class="sentence">{prompt}</p>
      ))}
      {image && link && <EnrollmentCode image={image} link={link} />}
      {registration && keyButton(enrolling.createPasskey, () => registerPasskey(registration))}
      {key && keyButton(t.useKey, () => signWithKey(key, ...otherKeys))}
      {passkey && keyButton(t.usePasskey, () => signWithPasskey(passkey, ...otherPasskeys))}
      {has("poll") && <AwaitApproval challenge={challenge} answer={answer} />}
      <Failure error={task.error} />
      {has("interactive") && (
        <Form
          schema={{ properties: { password: { title: t.answer, format } }, required: ["password"] }}
          action={t.proceed}
          takesFocus
          submit={answer}
        />
      )}
      {challenge.enroll_via_multichallenge_optional && (
        <button onClick={() => task.run(() => answer({ password: "", cancel_enrollment: true }))}>
          {enrolling.skip}
        </button>
      )}
      {!has("interactive") && !isEnrolling && (
        <details>
          <summary>{t.haveBypassCode}</summary>
          <Form
            schema={{
              properties: { password: { title: t.bypassCode, format: "code" } },
              required: ["password"],
            }}
            action={t.proceed}
            submit={answer}
          />
        </details>
      )}
    </>
  );
}

export function ChallengeStep({ challenge, answer, cancel }: Props): JSX.Element {
  const [isExpired, setExpired] = useState(false);
  // By the clock, since timers stand still while a device sleeps.
  usePoll(() => {
    const isOver = Date.now() >= challenge.expires;
    setExpired(isOver);
    return Promise.resolve(isOver);
  }, POLL_MS);
  return (
    <>
      <Heading title={challenge.enroll_via_multichallenge ? enrolling.title : t.secondStep} />
      {isExpired ? (
        <Notice tone="bad">{t.expired}</Notice>
      ) : (
        <Question challenge={challenge} answer={answer} />
      )}
      <button class={isExpired ? "primary" : "quiet"} onClick={cancel}>
        {sendsCode(challenge) ? t.newCode : t.startOver}
      </button>
    </>
  );
}
