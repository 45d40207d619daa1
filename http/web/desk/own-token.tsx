// A local admin sets up their own second factor.
import type { JSX } from "preact";
import { AppKey } from "../enroll/app-key.js";
import { t as enroll } from "../enroll/enroll.texts.js";
import { api } from "../frame/api.js";
import { returnToSignIn } from "../frame/session.js";
import { texts } from "../frame/texts.js";
import { t as signIn } from "../sign-in/sign-in.texts.js";
import { Form } from "../widgets/form.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Loaded, Notice } from "../widgets/states.js";
import { toast } from "../widgets/toast.js";

export const t = texts(
  {
    title: "My second factor",
    hasNone: "You sign in with your password alone. Scan this code with an authenticator app to change that.",
    hasOne: "You sign in with your password and a code. To move to a new phone, scan this code with it.",
    saved: "Sign in again, with your password and the app's next code.",
  },
  {
    title: "Mein zweiter Faktor",
    hasNone:
      "Sie melden sich nur mit Ihrem Passwort an. Scannen Sie diesen Code mit einer Authenticator-App, um das zu ändern.",
    hasOne:
      "Sie melden sich mit Passwort und Code an. Um auf ein neues Telefon umzuziehen, scannen Sie damit diesen Code.",
    saved: "Melden Sie sich erneut an, mit Ihrem Passwort und dem nächsten Code der App.",
  },
);

interface Suggestion extends Readonly<Record<"key" | "uri" | "img", string>> {
  readonly has_token: boolean;
}

const SCHEMA = {
  properties: {
    code: { title: enroll.firstCode, description: enroll.firstCodeHint, format: "code" },
    password: { title: signIn.password, format: "password", autocomplete: "current-password" },
  },
  required: ["code", "password"],
} as const;

export function OwnToken(): JSX.Element {
  const load = useLoad(() => api.get<Suggestion>("/auth/token"));
  return (
    <div class="stack narrow">
      <Heading title={t.title} />
      <Loaded load={load}>
        {({ has_token, key, uri, img }) => (
          <section class="card stack">
            <Notice tone={has_token ? "good" : "warning"}>{has_token ? t.hasOne : t.hasNone}</Notice>
            <AppKey token={{ serial: "", googleurl: { value: uri, img }, otpkey: { value_b32: key } }} />
            <Form
              schema={SCHEMA}
              action={enroll.activate}
              submit={async (values) => {
                await api.post("/auth/token", { ...values, key });
                returnToSignIn();
                toast(t.saved);
              }}
            />
          </section>
        )}
      </Loaded>
    </div>
  );
}
