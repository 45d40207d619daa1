// The steps of the wizard, one component each.
import type { JSX } from "preact";
import { ApiError, type Parameters } from "../frame/api.js";
import {
  type PasskeyRegistration,
  registerKey,
  registerPasskey,
  type RegisterRequest,
} from "../sign-in/security-key.js";
import { NewSecret } from "../sign-in/new-secret.js";
import { Copyable } from "../widgets/copyable.js";
import { Form, type FormProps } from "../widgets/form.js";
import { asText, type FieldSchema } from "../widgets/schema.js";
import { Notice } from "../widgets/states.js";
import { AppKey } from "./app-key.js";
import { AppLinks } from "./app-links.js";
import { t } from "./enroll.texts.js";
import type { Enrolled } from "./enrolled.js";
import type { TokenKind } from "./kinds.js";
import { PaperList } from "./paper-list.js";
import { AwaitPhone, PhoneCode } from "./phone-step.js";
import { isPinAsked, type PinPolicies, pinSchema } from "./pin.js";

type Send = (parameters: Parameters) => Promise<void>;

export function Prepare({
  kind,
  policies,
  isShort,
  send,
}: {
  kind: TokenKind;
  policies: PinPolicies;
  isShort: boolean;
  send: FormProps["submit"];
}): JSX.Element {
  const pin =
    !kind.isPasswordless && isPinAsked(policies, kind.type) ? pinSchema(policies, kind.type) : undefined;
  const needsDescription = policies.require_description?.includes(kind.type) === true;
  const required = [
    ...(kind.required ?? []),
    ...(pin?.required ?? []),
    ...(needsDescription ? ["description"] : []),
  ];
  const properties = {
    ...kind.fields,
    ...pin?.properties,
    description: { title: t.description, maxLength: 80, when: () => !isShort || needsDescription },
  };
  return (
    <>
      <p>{kind.isApp && !kind.reuse ? t.getApp : kind.about}</p>
      <Form schema={{ properties, required }} action={t.proceed} submit={send} />
    </>
  );
}

const oneField = (name: string, field: FieldSchema) => ({ properties: { [name]: field }, required: [name] });

function explainWrongCode(error: unknown, message: string): never {
  const isWrong =
    error instanceof ApiError && error.message.startsWith("Verification of the new token failed");
  throw isWrong ? new Error(message) : error;
}

/** The form that asks for a new token's first code. `prompt` is the server's question, for a type that has one. */
export function buildFirstCodeForm(
  { isApp, addressField }: Pick<TokenKind, "isApp" | "addressField">,
  prompt: string | undefined,
  send: Send,
): FormProps {
  const field: FieldSchema = isApp
    ? { title: t.firstCode, description: t.firstCodeHint, format: "code" }
    : addressField
      ? { title: t.sentCode, description: t.firstCodeHint, format: "code" }
      : { title: t.answer, description: prompt };
  return {
    schema: oneField("verify", field),
    action: t.activate,
    submit: (values) =>
      send(values).catch((error: unknown) => explainWrongCode(error, isApp ? t.wrongCode : t.wrongAnswer)),
  };
}

/** Shown with the key already, since a token can also be activated later, from the list. */
function Secrets({ token: { pin, password } }: { token: Enrolled }): JSX.Element {
  return (
    <>
      {(pin ?? password) && <Notice tone="warning">{t.once}</Notice>}
      {pin && <NewSecret label={t.pin} value={pin} />}
      {password && <Copyable label={t.password} value={password} />}
    </>
  );
}

/** The first code, or before it the phone's part of the key. */
export function SecondStep({
  token,
  kind,
  send,
}: {
  token: Enrolled;
  kind?: TokenKind;
  send: Send;
}): JSX.Element {
  const source = kind ?? { isApp: token.googleurl !== undefined };
  return token.rollout_state === "verify" ? (
    <Form key="code" {...buildFirstCodeForm(source, token.verify?.message, send)} />
  ) : (
    <Form
      key="phone's part"
      schema={oneField("otpkey", { title: t.phonePart })}
      action={t.proceed}
      submit={({ otpkey }) =>
        send({ otpkey: asText(otpkey).replace(/\s/g, ""), otpkeyformat: "base32check" })
      }
    />
  );
}

export function Scan({ token, kind, send }: { token: Enrolled; kind: TokenKind; send: Send }): JSX.Element {
  return (
    <>
      {kind.addressField && <p>{token.sentTo ? t.sentTo(token.sentTo) : t.sent}</p>}
      {token.googleurl && <p>{t.scanHint}</p>}
      {token.googleurl && <AppLinks />}
      <AppKey token={token} />
      <PaperList token={token} />
      <Secrets token={token} />
      <SecondStep token={token} kind={kind} send={send} />
    </>
  );
}

export function ConnectPhone({ token, done }: { token: Enrolled; done: () => void }): JSX.Element {
  return (
    <>
      {token.pushurl && <AppLinks />}
      <PhoneCode token={token} />
      <Secrets token={token} />
      <AwaitPhone token={token} done={done} />
    </>
  );
}

export function Touch({ request, send }: { request: RegisterRequest; send: Send }): JSX.Element {
  return (
    <>
      <p>{t.touchHint}</p>
      <Form
        schema={{ properties: {} }}
        action={t.register}
        submit={async () => send(await registerKey(request))}
      />
    </>
  );
}

export function CreatePasskey({ request, send }: { request: PasskeyRegistration; send: Send }): JSX.Element {
  return (
    <>
      <p>{t.passkeyHint}</p>
      <Form
        schema={{ properties: {} }}
        action={t.createPasskey}
        submit={async () => send(await registerPasskey(request))}
      />
    </>
  );
}

export function Ready({ kind, token }: { kind: TokenKind; token: Enrolled }): JSX.Element {
  return (
    <>
      <p>
        {t.readyHint} {kind.isApp && !kind.reuse && t.nextCode} {kind.isPush && t.approveNext}
      </p>
      <Secrets token={token} />
      <PaperList token={token} />
    </>
  );
}
