// What people can do with a token of their own.
import { isUnfinished } from "../enroll/enrolled.js";
import { findTokenKind } from "../enroll/kinds.js";
import { pinSchema } from "../enroll/pin.js";
import { isOnPhone, replacePhone, t as newPhone } from "../enroll/replace-phone.js";
import { rollOver, t as newKey } from "../enroll/rollover.js";
import { buildFirstCodeForm } from "../enroll/steps.js";
import { api, call, type Parameters, path } from "../frame/api.js";
import { restoreIdleLimit } from "../frame/idle.js";
import { may, policyValue, type Session } from "../frame/session.js";
import { pageTexts } from "../frame/page-texts.js";
import { formatTime } from "../frame/texts.js";
import { NewSecret } from "../sign-in/new-secret.js";
import { confirmFirst, openDialog, openForm } from "../widgets/dialog.js";
import { toast } from "../widgets/toast.js";
import { t } from "./my-tokens.texts.js";
import { computeTokenState, listOwnTokens, type OwnToken } from "./own-token.js";

export interface TokenAction {
  readonly label: string;
  readonly run: () => unknown;
}

async function reportLost(serial: string): Promise<void> {
  const { password, end_date } = await api.post<{ password: string; end_date: string }>(
    path`/token/lost/${serial}`,
  );
  openDialog(t.standIn, () => (
    <>
      <p>{t.standInText(formatTime(end_date))}</p>
      <NewSecret label={t.standIn} value={password} />
    </>
  ));
}

async function sendFirstCode(serial: string, values: Parameters): Promise<void> {
  try {
    await api.post("/token/init", { serial, ...values });
  } catch (error) {
    // It may only have been the reply, to this try or an earlier one, that was lost.
    const [token] = (await listOwnTokens({ serial })).tokens;
    if (!token || isUnfinished(token)) throw error;
  }
  restoreIdleLimit();
}

const randomPinTexts = pageTexts.selfTokenActions;

/** Undefined unless a policy gives the length. The right `setrandompin` is for the caller to check. */
export function offerRandomPin(serial: string, session: Session): TokenAction | undefined {
  const { title, warning, pin, once } = randomPinTexts;
  async function run(): Promise<void> {
    const { detail } = await call<number, { pin: string }>("POST", "/token/setrandompin", { serial });
    openDialog(pin, () => (
      <>
        <NewSecret label={pin} value={detail.pin} />
        <p>{once}</p>
      </>
    ));
  }
  if (policyValue(session, "otp_pin_set_random") === undefined) return undefined;
  return { label: title, run: () => confirmFirst({ title, action: title, text: warning(serial), run }) };
}

export function askToResync(serial: string, text: string, reload: () => void): void {
  openForm({
    title: t.resync,
    text,
    action: t.resync,
    schema: {
      properties: {
        otp1: { title: t.firstCode, format: "code" },
        otp2: { title: t.secondCode, format: "code" },
      },
      required: ["otp1", "otp2"],
    },
    async submit(codes) {
      if (!(await api.post<boolean>("/token/resync", { serial, ...codes }))) throw new Error(t.notResynced);
      toast(t.resynced);
      reload();
    },
  });
}

/** Those that the person's rights and the token's state allow, the most pressing first. */
export function listTokenActions(token: OwnToken, session: Session, reload: () => void): TokenAction[] {
  const { serial, tokentype: type, description } = token;
  const state = computeTokenState(token);
  const isWorking = state === "active" || state === "locked";
  const post = (verb: string, fields = {}): Promise<unknown> =>
    api.post(`/token/${verb}`, { serial, ...fields });
  async function finish(work: Promise<unknown>, message?: string): Promise<void> {
    await work;
    if (message) toast(message);
    reload();
  }

  const activate = (): void =>
    openForm({
      title: t.activate,
      ...buildFirstCodeForm(findTokenKind(type) ?? {}, undefined, (values) =>
        finish(sendFirstCode(serial, values), t.activated),
      ),
    });
  const setPin = (): void =>
    openForm({
      title: t.setPin,
      schema: pinSchema(session, type),
      submit: ({ pin }) => finish(post("setpin", { otppin: pin }), t.pinSet),
    });
  const resync = (): void => askToResync(serial, t.resyncText, reload);
  const rename = (): void =>
    openForm({
      title: t.rename,
      schema: { properties: { description: { title: t.name, default: description } } },
      submit: (values) => finish(post("description", values)),
    });
  const withConfirmation = (label: string, text: string, run: () => Promise<void>) => (): void =>
    confirmFirst({ title: label, action: label, text, run });

  const kind = findTokenKind(type);
  const mayRollOver = type in (session.token_rollover ?? {}) && token.info.tokenkind !== "hardware";
  const mayMove = isWorking || (["disabled", "lost"].includes(state) && may(session, "enable"));
  const enable = (): Promise<void> => finish(post("enable"), t.enabled);

  const randomPin = offerRandomPin(serial, session);

  const table: [right: string, applies: boolean, label: string, run: () => unknown][] = [
    [
      `enroll${type.toUpperCase()}`,
      state === "unfinished" && token.rollout_state === "verify",
      t.activate,
      activate,
    ],
    ["reset", state === "locked", t.unlock, () => finish(post("reset"), t.unlocked)],
    ["enable", state === "disabled", t.enable, enable],
    ["setpin", isWorking, t.setPin, setPin],
    ["setrandompin", isWorking && randomPin !== undefined, randomPinTexts.title, () => randomPin?.run()],
    [
      `enroll${type.toUpperCase()}`,
      mayMove && isOnPhone(token),
      newPhone.title,
      () => replacePhone(token, reload),
    ],
    [
      `enroll${type.toUpperCase()}`,
      mayRollOver && kind !== undefined && (isWorking || state === "unfinished"),
      newKey.title,
      () => kind && rollOver(serial, kind, reload),
    ],
    [
      "enable",
      state === "lost",
      t.found,
      () => confirmFirst({ title: t.found, action: t.enable, text: t.foundText(serial), run: enable }),
    ],
    [
      "losttoken",
      isWorking && kind !== undefined && kind.reuse !== "password" && !kind.isPasswordless,
      t.lost,
      withConfirmation(t.lost, t.lostText(serial), () => finish(reportLost(serial))),
    ],
    [
      "resync",
      isWorking && findTokenKind(type)?.isApp === true && !findTokenKind(type)?.reuse,
      t.resync,
      resync,
    ],
    ["setdescription", isWorking, t.rename, rename],
    [
      "disable",
      isWorking,
      t.disable,
      withConfirmation(t.disable, t.disableText(serial), () => finish(post("disable"), t.disabled)),
    ],
    [
      "delete",
      true,
      t.remove,
      withConfirmation(t.remove, t.removeText(serial), () =>
        finish(api.delete(path`/token/${serial}`), t.removed),
      ),
    ],
  ];
  return table
    .filter(([right, applies]) => applies && may(session, right))
    .map(([, , label, run]) => ({ label, run }));
}
