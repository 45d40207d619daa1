import type { JSX } from "preact";
import type { Parameters } from "../frame/api.js";
import { Form } from "../widgets/form.js";
import { Icon } from "../widgets/icon.js";
import { Heading } from "../widgets/layout.js";
import { useTask } from "../widgets/load.js";
import { Failure } from "../widgets/states.js";
import { type SignRequest, signWithKey } from "./security-key.js";
import { t } from "./sign-in.texts.js";

export interface Challenge {
  readonly transaction_id: string;
  readonly multi_challenge: readonly {
    readonly message: string;
    readonly client_mode: string;
    readonly attributes?: { readonly webAuthnSignRequest?: SignRequest };
  }[];
}

interface Props {
  readonly challenge: Challenge;
  readonly answer: (fields: Parameters) => Promise<void>;
  readonly cancel: () => void;
}

export function ChallengeStep({ challenge: { multi_challenge: parts }, answer, cancel }: Props): JSX.Element {
  const task = useTask();
  const [key, ...otherKeys] = parts.flatMap(({ attributes }) => attributes?.webAuthnSignRequest ?? []);
  const has = (mode: string): boolean => parts.some(({ client_mode }) => client_mode === mode);
  return (
    <>
      <Heading title={t.secondStep} />
      {[...new Set(parts.map(({ message }) => message))].map((prompt) => (
        <p class="sentence">{prompt}</p>
      ))}
      {key && (
        <button
          class="primary"
          aria-busy={task.isBusy}
          onClick={() =>
            task.run(async () => answer({ password: "", ...(await signWithKey(key, ...otherKeys)) }))
          }
        >
          <Icon name="key" />
          {t.useKey}
        </button>
      )}
      {has("poll") && (
        <button aria-busy={task.isBusy} onClick={() => task.run(() => answer({ password: "" }))}>
          {t.proceed}
        </button>
      )}
      <Failure error={task.error} />
      {has("interactive") && (
        <Form
          schema={{ properties: { password: { title: t.answer } }, required: ["password"] }}
          action={t.proceed}
          takesFocus
          submit={answer}
        />
      )}
      <button class="quiet" onClick={cancel}>
        {t.startOver}
      </button>
    </>
  );
}
