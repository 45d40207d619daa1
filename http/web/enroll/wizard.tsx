import type { ComponentChildren, JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Parameters } from "../frame/api.js";
import { restoreIdleLimit } from "../frame/idle.js";
import { Icon } from "../widgets/icon.js";
import { asText, type Values } from "../widgets/schema.js";
import { Notice } from "../widgets/states.js";
import { t } from "./enroll.texts.js";
import { type Enrolled, isUnfinished } from "./enrolled.js";
import type { TokenKind } from "./kinds.js";
import type { PinPolicies } from "./pin.js";
import { hasFinished, rememberSetup } from "./progress.js";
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
  /** Called when the token works and no reply has said so: a phone has finished by itself, or the reply was lost. */
  readonly onFoundEnrolled?: () => void;
  /** With it the setup outlasts a reload. `begun` is what `resumeSetup` gave for that id. */
  readonly setup?: { readonly id: string; readonly begun: Enrolled | undefined };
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
  onFoundEnrolled,
  setup,
  children,
}: WizardProps): JSX.Element {
  const [token, showToken] = useState(setup?.begun);
  const isReady = token !== undefined && !isUnfinished(token);
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    if (token) heading.current?.focus();
  }, [token]);
  useEffect(() => {
    // A list is of use only once it is printed.
    if (isReady && token.otps) return restoreIdleLimit;
    if (isReady) restoreIdleLimit();
    return undefined;
  }, [isReady]);

  function setToken(next: Enrolled | undefined): void {
    if (setup) rememberSetup(setup.id, next);
    showToken(next);
  }

  function step(): { title: string; number?: number; view: JSX.Element } {
    if (!token) {
      const send = async (values: Values): Promise<void> =>
        setToken({
          ...(await start(values)),
          type: kind.type,
          sentTo: kind.addressField && asText(values[kind.addressField]),
        });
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
    if (isReady) {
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
    const done = (): void => {
      setToken({ ...token, rollout_state: "" });
      onFoundEnrolled?.();
    };
    if (kind.isPush)
      return { title: t.connectPhone, number: 2, view: <ConnectPhone token={token} done={done} /> };
    const send = async (parameters: Parameters): Promise<void> => {
      try {
        // Only the first reply has the key and a random PIN.
        setToken({ ...token, rollout_state: (await proceed(token.serial, parameters)).rollout_state });
      } catch (error) {
        if (!(await hasFinished(token))) throw error;
        done();
      }
    };
    const { webAuthnRegisterRequest: request, passkey_registration: passkey } = token;
    if (passkey)
      return { title: t.passkey, number: 2, view: <CreatePasskey request={passkey} send={send} /> };
    if (request) return { title: t.touch, number: 2, view: <Touch request={request} send={send} /> };
    return {
      title: token.googleurl ? t.scan : t.activate,
      number: 2,
      view: <Scan token={token} kind={kind} send={send} />,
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
      {number === 2 && token?.isResumed && <Notice>{t.resumed}</Notice>}
      {view}
      {number === 2 && (token?.isResumed ?? kind.addressField) && (
        <button class="quiet" onClick={() => setToken(undefined)}>
          {t.startAgain}
        </button>
      )}
    </section>
  );
}
