// Registering, and resetting a password: each is one form and then one message.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api } from "../frame/api.js";
import type { PageProps } from "../frame/page.js";
import { site } from "../frame/site.js";
import { useStore } from "../frame/store.js";
import { realmField } from "../sign-in/sign-in.js";
import { Form, type FormProps } from "../widgets/form.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import type { FieldSchema, Schema } from "../widgets/schema.js";
import { Loaded, Notice } from "../widgets/states.js";
import { t } from "./account.texts.js";

const username: FieldSchema = { title: t.username, autocomplete: "username" };
const email: FieldSchema = { title: t.email, format: "email", autocomplete: "email" };
const PASSWORDS: Schema["properties"] = {
  password: { title: t.password, description: t.passwordHint, format: "password", minLength: 8 },
  again: { title: t.passwordAgain, format: "password", repeats: "password" },
};

function AnonymousForm({
  title,
  lead,
  done,
  submit,
  ...form
}: { title: string; lead?: string; done: string } & FormProps): JSX.Element {
  const [isDone, setDone] = useState(false);
  return (
    <>
      <Heading title={title} lead={!isDone && lead} />
      {isDone ? (
        <Notice tone="good">{done}</Notice>
      ) : (
        <Form
          {...form}
          takesFocus
          submit={async (values) => {
            await submit(values);
            setDone(true);
          }}
        />
      )}
      <p class="links">
        <a href="#/">{t.back}</a>
      </p>
    </>
  );
}

export function Register(): JSX.Element {
  const schema: Schema = {
    properties: {
      username,
      givenname: { title: t.givenname, autocomplete: "given-name" },
      surname: { title: t.surname, autocomplete: "family-name" },
      email,
      mobile: { title: t.mobile, format: "tel", autocomplete: "tel" },
      ...PASSWORDS,
    },
    required: ["username", "givenname", "surname", "email", "password", "again"],
  };
  return (
    <AnonymousForm
      title={t.register}
      action={t.register}
      done={t.registered}
      schema={schema}
      submit={(values) => api.post("/register", values)}
    />
  );
}

export function Recover(): JSX.Element {
  const schema = {
    properties: { user: username, realm: realmField(useStore(site).realms, "user"), email },
    required: ["user", "email"],
  };
  return (
    <AnonymousForm
      title={t.recover}
      lead={t.recoverLead}
      action={t.sendLink}
      done={t.linkSent}
      schema={schema}
      submit={(values) => api.post("/recover", values)}
    />
  );
}

function NewPassword({ who = "", code }: PageProps["params"]): JSX.Element {
  const [, user = who, realm] = /^(.+)@([^@]+)$/s.exec(who) ?? [];
  return (
    <AnonymousForm
      title={t.reset}
      lead={t.resetLead(user)}
      done={t.resetDone}
      schema={{ properties: PASSWORDS, required: ["password", "again"] }}
      submit={async ({ password }) => {
        if (!(await api.post<boolean>("/recover/reset", { user, realm, recoverycode: code, password })))
          throw new Error(t.resetFailed);
      }}
    />
  );
}

export function Reset({ params }: PageProps): JSX.Element {
  const load = useLoad(() => api.post<boolean>("/recover/check", { recoverycode: params.code }));
  return (
    <Loaded load={load}>
      {(isValid) =>
        isValid ? (
          <NewPassword {...params} />
        ) : (
          <>
            <Heading title={t.reset} lead={t.resetFailed} />
            <p class="links">
              <a href="#/recover">{t.newLink}</a>
              <a href="#/">{t.back}</a>
            </p>
          </>
        )
      }
    </Loaded>
  );
}
