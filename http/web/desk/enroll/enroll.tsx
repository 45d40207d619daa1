import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { AwaitPhone } from "../../enroll/phone-step.js";
import { call, type Parameters } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { useUnsavedGuard } from "../../widgets/dialog.js";
import { Form } from "../../widgets/form.js";
import { Icon } from "../../widgets/icon.js";
import { Card, Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { asText, type Values } from "../../widgets/schema.js";
import { Notice } from "../../widgets/states.js";
import { type AdminContext, type AdminPageProps, enrollRight } from "../admin-context.js";
import { pickQuery } from "../filters.js";
import { tokenPath } from "../links.js";
import { UserSuggestions } from "../suggestions.js";
import { loadTokenWithStandIn, TokenPageModel } from "../tokens/page-model.js";
import { StateNotice } from "../tokens/state-notice.js";
import { t } from "./enroll.texts.js";
import { enrollParameters, enrollSchema, listSoleChoices } from "./form.js";
import { linkTypes } from "./links.js";
import { t as links } from "./links.texts.js";
import { EnrollmentOutput, Finish, type Reply } from "./output.js";

type EnrollResult = Reply & { readonly owner: string };

const init = async (parameters: Parameters): Promise<Reply> =>
  (await call<true, Reply>("POST", "/token/init", parameters)).detail;

function Result({
  admin,
  first,
  again,
}: {
  admin: AdminContext;
  first: EnrollResult;
  again?: () => void;
}): JSX.Element {
  const [state, setState] = useState(first.rollout_state);
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => heading.current?.focus(), [state]);
  const { serial } = first;
  const token = { ...first, rollout_state: state };
  // A token that is enrolled anew stays disabled, and a new one may not be valid yet.
  const { result, reload } = useLoad(
    async () => (!state && admin.may("tokenlist") ? loadTokenWithStandIn(serial) : undefined),
    [state],
  );
  const stored = result && "value" in result ? result.value : undefined;
  async function send(parameters: Parameters): Promise<void> {
    const { rollout_state } = await init({ ...parameters, serial });
    setState(rollout_state === "enrolled" ? "" : rollout_state);
  }
  return (
    <section class="card stack wizard">
      <div>
        <h2 ref={heading} tabIndex={-1}>
          {state ? t.waiting : stored?.token.obstacle ? t.unusable : t.ready}
        </h2>
        <code>{serial}</code> <span class="muted long">{first.owner}</span>
      </div>
      {stored && <StateNotice model={new TokenPageModel(admin, stored, reload)} />}
      <EnrollmentOutput token={first.rollout_state && !state ? { serial, pin: first.pin } : token} />
      {state && <Finish token={token} send={send} />}
      {state && token.progress_ticket && <AwaitPhone token={token} done={() => setState("")} />}
      <div class="actions">
        {admin.may("tokenlist") && (
          <a class={state ? "button" : "button primary"} href={link(tokenPath(serial))}>
            {t.show}
          </a>
        )}
        {again && <button onClick={again}>{t.another}</button>}
      </div>
    </section>
  );
}

function Enrollment({ admin, query }: AdminPageProps): JSX.Element {
  const { serial, user, resolver } = query;
  const [typed, setTyped] = useState<Values>({});
  const chosen = asText(typed.type) || (query.type ?? admin.session.default_tokentype);
  const [enrolled, setEnrolled] = useState<EnrollResult | undefined>(undefined);
  const types = admin.enrollable();
  const type = types.find(({ name }) => name === chosen) ?? types[0];
  // `startAgain` keeps only the type, whereas any change in the form gives every field.
  useUnsavedGuard(!enrolled && Object.keys(typed).length > 1);
  function startAgain(): void {
    setTyped({ type: chosen });
    setEnrolled(undefined);
  }
  if (enrolled) return <Result admin={admin} first={enrolled} again={serial ? undefined : startAgain} />;
  if (!type) return <></>;
  const submit = async (values: Values): Promise<void> => {
    const isAsLinked = values.user === user && values.realm === query.realm;
    // Without `replace: false`, a mistyped serial would replace the key of another token.
    const target = serial ? { serial } : { replace: false, resolver: isAsLinked ? resolver : undefined };
    const reply = await init({ ...enrollParameters(type, admin.withTypedRealm(values)), ...target });
    // A key that came from a device is in that device already.
    const googleurl = values.otpkey ? undefined : reply.googleurl;
    setEnrolled({ ...reply, googleurl, type: type.name, owner: asText(values.user) });
  };
  return (
    <Card>
      {serial && <Notice tone="warning">{t.anewWarning}</Notice>}
      <Form
        schema={enrollSchema(admin, type, serial !== undefined, typed)}
        initial={{
          ...listSoleChoices(type, typed),
          ...pickQuery(query, ["ca"]),
          type: type.name,
          user,
          realm: query.realm ?? admin.realmsWith(enrollRight(type.name))[0],
        }}
        action={t.action}
        isDangerous={serial !== undefined}
        onChange={setTyped}
        submit={submit}
      >
        <UserSuggestions admin={admin} />
      </Form>
    </Card>
  );
}

export function Enroll(props: AdminPageProps): JSX.Element {
  const { admin, query } = props;
  const { serial } = query;
  return (
    <div class="stack narrow">
      <Heading
        title={serial ? t.anew(serial) : t.title}
        back={serial ? { href: link(tokenPath(serial)), label: serial } : undefined}
      >
        {!serial && linkTypes(admin).length > 0 && (
          <a class="button" href={link("/new-token/links")}>
            <Icon name="mail" />
            {links.mail}
          </a>
        )}
      </Heading>
      <Enrollment key={JSON.stringify(query)} {...props} />
    </div>
  );
}
