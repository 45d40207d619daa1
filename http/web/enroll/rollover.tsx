// A new key for a token of one's own. The policy `token_rollover` says which types get the button.
import { call, type Parameters } from "../frame/api.js";
import { texts } from "../frame/texts.js";
import { openDialog } from "../widgets/dialog.js";
import type { Enrolled } from "./enrolled.js";
import type { TokenKind } from "./kinds.js";
import { Wizard } from "./wizard.js";

export const t = texts(
  {
    title: "Renew the key",
    text: "The PIN stays. The old key stops working as soon as you continue, so finish all the steps.",
    done: "Done",
  },
  {
    title: "Schlüssel erneuern",
    text: "Die PIN bleibt. Der alte Schlüssel gilt nicht mehr, sobald Sie fortfahren. Führen Sie deshalb alle Schritte aus.",
    done: "Fertig",
  },
);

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
  openDialog(t.title, (close) => (
    <Wizard
      kind={kind}
      policies={{ rights: [] }}
      isShort
      welcome={t.text}
      start={(parameters) => init({ ...parameters, rollover: true })}
      proceed={(_serial, parameters) => init(parameters)}
      onPhoneEnrolled={reload}
    >
      <div class="actions">
        <button class="primary" onClick={close}>
          {t.done}
        </button>
      </div>
    </Wizard>
  ));
}
