// Asks a signed-in user for their token, when the server wants a second factor before a change.
import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Parameters } from "../frame/api.js";
import { amendSession, useSession } from "../frame/session.js";
import { site } from "../frame/site.js";
import { openDialog } from "../widgets/dialog.js";
import { Form } from "../widgets/form.js";
import { authenticate } from "./attempts.js";
import { type Challenge, ChallengeStep } from "./challenge.js";
import { t } from "./confirm.texts.js";
import { PasskeyButton } from "./passkey-button.js";

interface Props {
  readonly close: () => void;
  /** Only its first call counts. */
  readonly settle: (isConfirmed: boolean) => void;
}

function Confirm({ close, settle }: Props): JSX.Element {
  const [challenge, setChallenge] = useState<Challenge | undefined>(undefined);
  const firstFactor = useSession().token_pin === "unused" ? t.password : t.pin;
  useLayoutEffect(() => () => settle(false), [settle]);

  async function send(fields: Parameters): Promise<void> {
    const outcome = await authenticate("/auth/confirm", fields, t.wrong);
    if ("challenge" in outcome) {
      setChallenge(outcome.challenge);
      return;
    }
    const { token, code_spent } = outcome.session;
    amendSession({ token, code_spent });
    settle(true);
    close();
  }

  if (challenge) {
    const { transaction_id } = challenge;
    return (
      <ChallengeStep
        key={transaction_id}
        challenge={challenge}
        answer={(fields) => send({ ...fields, transaction_id })}
        cancel={() => setChallenge(undefined)}
      />
    );
  }
  return (
    <>
      <p>{t.why}</p>
      <Form
        schema={{
          properties: {
            password: {
              title: firstFactor,
              format: "password",
              autocomplete: "current-password",
              default: "",
            },
            code: { title: t.code, description: t.codeHint, default: "" },
          },
        }}
        action={t.confirm}
        takesFocus
        cancel={close}
        submit={send}
      />
      {site.value.passkeys && <PasskeyButton send={send} />}
      <p>{t.noToken}</p>
    </>
  );
}

/** Rejects if the user gives up. */
export function askForSecondFactor(): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (isConfirmed: boolean): void => (isConfirmed ? resolve() : reject(new Error(t.cancelled)));
    openDialog(t.title, (close) => <Confirm close={close} settle={settle} />);
  });
}
