import type { JSX } from "preact";
import { call, type Parameters } from "../frame/api.js";
import { Icon } from "../widgets/icon.js";
import { useTask } from "../widgets/load.js";
import { Failure } from "../widgets/states.js";
import { signWithPasskey } from "./security-key.js";
import { t } from "./sign-in.texts.js";

interface Initialized {
  readonly passkey: {
    readonly transaction_id: string;
    readonly challenge: string;
    readonly rpId: string;
    readonly user_verification: UserVerificationRequirement;
  };
}

async function askAnyPasskey(): Promise<Parameters> {
  const { detail } = await call<false, Initialized>("POST", "/validate/initialize", { type: "passkey" });
  const { transaction_id, challenge, rpId, user_verification: userVerification } = detail.passkey;
  const answer = await signWithPasskey({ challenge, rpId, userVerification, allowCredentials: [] });
  return { ...answer, transaction_id, password: "" };
}

/** Lets the browser offer whatever passkey the person has for this site, and sends its answer. */
export function PasskeyButton({ send }: { send: (fields: Parameters) => Promise<void> }): JSX.Element {
  const task = useTask();
  return (
    <>
      <button aria-busy={task.isBusy} onClick={() => task.run(async () => send(await askAnyPasskey()))}>
        <Icon name="key" />
        {t.usePasskey}
      </button>
      <Failure error={task.error} />
    </>
  );
}
