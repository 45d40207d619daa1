import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Parameters } from "../frame/api.js";
import { noteActivity } from "../frame/idle.js";
import { returnToSignIn, type Session, setSession } from "../frame/session.js";
import { renderSegment } from "../frame/shell.js";
import { site } from "../frame/site.js";
import { useStore } from "../frame/store.js";
import { Form } from "../widgets/form.js";
import { Heading } from "../widgets/layout.js";
import { asText, type FieldSchema, type Schema } from "../widgets/schema.js";
import { Notice } from "../widgets/states.js";
import { authenticate } from "./attempts.js";
import { ChallengeStep, sendsCode } from "./challenge.js";
import { NewSecretsOnLockScreen } from "./new-secret.js";
import { PasskeyButton } from "./passkey-button.js";
import { usePendingSignIn, type Who } from "./pending.js";
import { t } from "./sign-in.texts.js";

const password: FieldSchema = {
  title: t.password,
  description: t.passwordHint,
  format: "password",
  autocomplete: "current-password",
};

function namesRealm(typed: string, realms: readonly string[]): boolean {
  const name = typed.trim().toLowerCase();
  return realms
    .map((realm) => realm.toLowerCase())
    .some((realm) => name.endsWith(`@${realm}`) || name.startsWith(`${realm}\\`));
}

/** A local admin is in no realm, so the list always has an entry for that. It gives way to a realm in the typed name. */
export const realmField = (realms: readonly string[], nameField: string): FieldSchema => ({
  title: t.realm,
  enum: [...realms, ""],
  labels: { "": t.otherRealm },
  default: realms[0],
  when: (values) => realms.length > 0 && !namesRealm(asText(values[nameField]), realms),
});

function buildSignInSchema(realms: readonly string[], locked: Session | undefined): Schema {
  // The password is not required: a token without a PIN brings its challenge without one.
  if (locked) return { properties: { password: { ...password, default: "" } } };
  return {
    properties: {
      username: { title: t.username, autocomplete: "username" },
      password: { ...password, default: "" },
      realm: realmField(realms, "username"),
    },
    required: ["username"],
  };
}

/** With `locked`, it asks that person alone. */
export function SignIn({ locked }: { locked: Session | undefined }): JSX.Element {
  const { realms, registration, password_reset, passkey_login, remote_user } = useStore(site);
  const { login_text: text = [], force_remote_user } = useStore(site);
  const [pending, setPending] = usePendingSignIn();
  // The one that the user has left. The PIN is not kept, so a new code needs it again.
  const [abandoned, setAbandoned] = useState<typeof pending>(undefined);
  useEffect(() => {
    if (!locked) document.title = `${t.title} · Watchword`;
  }, [locked]);

  async function send({ username, realm }: Who, fields: Parameters): Promise<void> {
    const outcome = await authenticate("/auth", { username, realm, ...fields });
    noteActivity();
    setPending("challenge" in outcome ? { who: { username, realm }, ...outcome } : undefined);
    if ("session" in outcome) setSession(outcome.session);
  }

  if (pending) {
    const { transaction_id } = pending.challenge;
    return (
      <ChallengeStep
        key={transaction_id}
        challenge={pending.challenge}
        answer={(fields) => send(pending.who, { ...fields, transaction_id })}
        cancel={() => {
          setAbandoned(pending);
          setPending(undefined);
        }}
      />
    );
  }
  const top = (
    <>
      <Heading title={locked ? t.locked : t.title} lead={locked && t.lockedHint(locked.username)} />
      {locked && <NewSecretsOnLockScreen />}
      {abandoned && sendsCode(abandoned.challenge) && <Notice>{t.newCodeHint}</Notice>}
      {text.length > 0 && <p>{text.map(renderSegment)}</p>}
      {remote_user && (
        <Form
          schema={{ properties: {} }}
          action={t.continueAs(remote_user)}
          submit={() => send({ username: remote_user, realm: "" }, { password: "" })}
        />
      )}
    </>
  );
  if (remote_user && force_remote_user) return top;
  return (
    <>
      {top}
      <Form
        key={locked?.username}
        schema={buildSignInSchema(realms, locked)}
        initial={{ ...abandoned?.who }}
        action={t.title}
        takesFocus
        submit={(values) =>
          send(locked ?? { username: asText(values.username).trim(), realm: asText(values.realm) }, {
            password: values.password,
          })
        }
      />
      {passkey_login && (
        <PasskeyButton send={(fields) => send(locked ?? { username: "", realm: "" }, fields)} />
      )}
      {locked && (
        <button class="quiet" onClick={returnToSignIn}>
          {t.someoneElse}
        </button>
      )}
      {!locked && (password_reset || registration) && (
        <p class="links">
          {password_reset && <a href="#/recover">{t.forgotten}</a>}
          {registration && <a href="#/register">{t.register}</a>}
        </p>
      )}
    </>
  );
}
