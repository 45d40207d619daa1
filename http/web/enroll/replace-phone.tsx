// A new phone in the place of the old one, for the owner and for the help desk.
import { call, type Parameters } from "../frame/api.js";
import { pageTexts } from "../frame/page-texts.js";
import { type Enrolled, isUnfinished } from "./enrolled.js";
import { findTokenKind } from "./kinds.js";
import { openWizardDialog } from "./wizard-dialog.js";

export const t = pageTexts.enrollReplacePhone;

const PHONE_TYPES = ["totp", "hotp", "approver", "push"];

interface OldToken {
  readonly serial: string;
  readonly tokentype: string;
  readonly info: Readonly<Partial<Record<string, string>>>;
}

export const isOnPhone = ({ tokentype, info }: OldToken): boolean =>
  PHONE_TYPES.includes(tokentype) && info.tokenkind !== "hardware" && info.draft === undefined;

/** `done` gets the new token's serial as soon as that works. */
export function replacePhone(
  { serial: replaces, tokentype: type }: OldToken,
  done: (serial: string) => void,
): void {
  const kind = findTokenKind(type);
  if (!kind) return;
  let serial = "";
  async function init(parameters: Parameters): Promise<Enrolled> {
    const { detail } = await call<true, Enrolled>("POST", "/token/init", { ...parameters, type });
    serial = detail.serial;
    if (!isUnfinished(detail)) done(serial);
    return detail;
  }
  openWizardDialog(t.title, {
    kind,
    welcome: t.text(replaces),
    start: () => init({ replaces, genkey: true }),
    proceed: (waiting, parameters) => init({ ...parameters, serial: waiting }),
    onFoundEnrolled: () => done(serial),
  });
}
