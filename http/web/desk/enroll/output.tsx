// What an enrollment shows once, and its second step if it has one. Both follow from the reply, not the token type.
import type { JSX } from "preact";
import { AppKey } from "../../enroll/app-key.js";
import { AppLinks } from "../../enroll/app-links.js";
import { t as steps } from "../../enroll/enroll.texts.js";
import type { Enrolled } from "../../enroll/enrolled.js";
import { PaperList } from "../../enroll/paper-list.js";
import { PhoneCode } from "../../enroll/phone-step.js";
import { CreatePasskey, SecondStep, Touch } from "../../enroll/steps.js";
import { type Parameters, saveFile } from "../../frame/api.js";
import { Copyable } from "../../widgets/copyable.js";
import { Form } from "../../widgets/form.js";
import { Notice } from "../../widgets/states.js";
import { saveCertificate } from "../tokens/commands.js";
import { t as commands } from "../tokens/commands.texts.js";
import { t } from "./enroll.texts.js";

export interface Reply
  extends
    Enrolled,
    Readonly<Partial<Record<"registrationcode" | "pkcs12" | "pkcs12_password" | "certificate", string>>> {
  readonly u2fRegisterRequest?: object;
}

interface Picture {
  readonly value: string;
  readonly img: string;
}

const isPicture = (value: unknown): value is Picture =>
  typeof value === "object" && value !== null && "img" in value;

function savePkcs12(base64: string, serial: string): void {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  saveFile(new Blob([bytes], { type: "application/x-pkcs12" }), `${serial}.p12`);
}

export function EnrollmentOutput({ token }: { token: Reply }): JSX.Element {
  const { serial, googleurl, pkcs12, certificate } = token;
  const phoneLink = token.approverurl ?? token.pushurl;
  const picture = (googleurl ?? phoneLink) ? undefined : Object.values(token).find(isPicture);
  const secrets = Object.entries(t.secrets).flatMap(([name, label]) => {
    const value = token[name as keyof typeof t.secrets];
    return value ? <Copyable label={label} value={value} /> : [];
  });
  return (
    <>
      {((googleurl ?? phoneLink ?? picture) !== undefined || secrets.length > 0) && (
        <Notice tone="warning">{t.handOver}</Notice>
      )}
      <AppKey token={token} />
      <PhoneCode token={token} />
      {(token.googleurl ?? token.pushurl) && <AppLinks />}
      {picture && (
        <div class="app-key stack">
          <img src={picture.img} alt={steps.qrCode} />
        </div>
      )}
      {picture && <Copyable label={steps.key} value={picture.value.replace(/^seed:\/\//, "")} />}
      {secrets}
      <PaperList token={token} />
      {certificate && (
        <div class="actions">
          {pkcs12 && <button onClick={() => savePkcs12(pkcs12, serial)}>{t.pkcs12}</button>}
          <button onClick={() => saveCertificate(certificate, serial)}>{commands.certificate}</button>
        </div>
      )}
    </>
  );
}

const U2F_ANSWER = {
  properties: { regdata: { title: "registrationData" }, clientdata: { title: "clientData" } },
  required: ["regdata", "clientdata"],
};

/** Nothing for a token whose app finishes by itself. */
export function Finish({
  token,
  send,
}: {
  token: Reply;
  send: (parameters: Parameters) => Promise<void>;
}): JSX.Element | null {
  const { webAuthnRegisterRequest, u2fRegisterRequest, googleurl, rollout_state } = token;
  if (token.passkey_registration) return <CreatePasskey request={token.passkey_registration} send={send} />;
  if (webAuthnRegisterRequest) return <Touch request={webAuthnRegisterRequest} send={send} />;
  if (googleurl ?? rollout_state === "verify") return <SecondStep token={token} send={send} />;
  if (!u2fRegisterRequest) return null;
  return (
    <>
      <p>{t.u2f}</p>
      <Copyable label={t.request} value={JSON.stringify(u2fRegisterRequest)} />
      <Form schema={U2F_ANSWER} action={steps.register} submit={send} />
    </>
  );
}
