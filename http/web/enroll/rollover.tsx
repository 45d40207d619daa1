// A new key for a token of one's own. The policy `token_rollover` says which types get the button.
import { call, type Parameters } from "../frame/api.js";
import { pageTexts } from "../frame/page-texts.js";
import type { Enrolled } from "./enrolled.js";
import type { TokenKind } from "./kinds.js";
import { openWizardDialog } from "./wizard-dialog.js";

export const t = pageTexts.enrollRollover;

export function rollOver(serial: string, kind: TokenKind, reload: () => void): void {
  async function init(parameters: Parameters): Promise<Enrolled> {
    const { detail } = await call<true, Enrolled>("POST", "/token/init", {
      ...parameters,
      serial,
      type: kind.type,
    });
    reload();
    return detail;
  }
  openWizardDialog(t.title, {
    kind,
    welcome: t.text,
    start: (parameters) => init({ ...parameters, rollover: true }),
    proceed: (_serial, parameters) => init(parameters),
    onFoundEnrolled: reload,
  });
}
