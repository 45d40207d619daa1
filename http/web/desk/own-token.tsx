// A local admin sets up their own second factor.
import type { JSX } from "preact";
import { AppKey } from "../enroll/app-key.js";
import { t as enroll } from "../enroll/enroll.texts.js";
import { api } from "../frame/api.js";
import { returnToSignIn } from "../frame/session.js";
import { pageTexts } from "../frame/page-texts.js";
import { t as signIn } from "../sign-in/sign-in.texts.js";
import { Form } from "../widgets/form.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Loaded, Notice } from "../widgets/states.js";
import { toast } from "../widgets/toast.js";

export const t = pageTexts.deskOwnToken;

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
