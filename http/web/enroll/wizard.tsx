import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Parameters } from "../frame/api.js";
import { Icon } from "../widgets/icon.js";
import { t } from "./enroll.texts.js";
import type { Enrolled } from "./enrolled.js";
import type { TokenKind } from "./kinds.js";
import type { PinPolicies } from "./pin.js";
import { ConnectPhone, CreatePasskey, Prepare, Ready, Scan, Touch } from "./steps.js";

interface WizardProps {
  readonly kind: TokenKind;
  readonly policies: PinPolicies;
  /** Asks only for what it must. */
  readonly isShort: boolean;
  /** Shown at the first step. */
  readonly welcome?: string;
  readonly start: (parameters: Parameters) => Promise<Enrolled>;
  readonly proceed: (serial: string, parameters: Parameters) => Promise<Enrolled>;
  /** Called when a phone has finished the enrollment by itself. */
  readonly onPhoneEnrolled?: () => void;
  /** Shown below the last step. */
  readonly children?: ComponentChildren;
}

/** Sets up one token, for someone who is signed in or who came by a link. */
export function Wizard({
  kind,
  policies,
  isShort,
  welcome,
  start,
  proceed,
  onPhoneEnrolled,
  children,
}: WizardProps): JSX.Element {
  const [token, setToken] = useState<Enrolled | undefined>(undefined);
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    if (token) heading.current?.focus();
  }, [token]);

  function step(): { title: string; number?: number; view: JSX.Element } {
    if (!token) {
      const send = async (parameters: Parameters): Promise<void> => setToken(await start(parameters));
      return {
        title: t.prepare,
        number: 1,
        view: (
          <>
            {welcome && <p>{welcome}</p>}
            <Prepare {...{ kind, policies, isShort, send }} />
          </>
        ),
      };
    }
    if (!["clientwait", "verify"].includes(token.rollout_state ?? "")) {
      return {
        title: t.ready,
        view: (
          <>
            <Ready kind={kind} token={token} />
            {children}
          </>
        ),
      };
    }
    if (token.progress_ticket) {
      const done = (): void => {
        setToken({ ...token, rollout_state: "" });
        onPhoneEnrolled?.();
      };
      return { title: t.connectPhone, number: 2, view: <ConnectPhone token={token} done={done} /> };
    }
    // Only the first reply has the key and a random PIN.
    const send = async (parameters: Parameters): Promise<void> =>
      setToken({ ...token, rollout_state: (await proceed(token.serial, parameters)).rollout_state });
    const { webAuthnRegisterRequest: request, passkey_registration: passkey } = token;
    if (passkey)
      return { title: t.passkey, number: 2, view: <CreatePasskey request={passkey} send={send} /> };
    if (request) return { title: t.touch, number: 2, view: <Touch request={request} send={send} /> };
    return {
      title: token.googleurl ? t.scan : t.activate,
      number: 2,
      view: <Scan token={token} send={send} />,
    };
  }

  const { title, number, view } = step();
  return (
    <section class="card stack wizard">
      <div>
        {number === undefined ? (
          <span class="done good">
            <Icon name="check" />
          </span>
        ) : (
          (kind.isApp ?? kind.isPush) && <small>{t.step(number, 2)}</small>
        )}
        <h2 ref={heading} tabIndex={-1}>
          {title}
        </h2>
      </div>
      {view}
    </section>
  );
}
