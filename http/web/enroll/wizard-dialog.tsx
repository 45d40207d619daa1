import type { ComponentProps } from "preact";
import { pageTexts } from "../frame/page-texts.js";
import { openDialog } from "../widgets/dialog.js";
import { Wizard } from "./wizard.js";

const t = pageTexts.enrollWizardDialog;

/** The wizard for a token that keeps its PIN, and so asks for none. */
export function openWizardDialog(
  title: string,
  steps: Omit<ComponentProps<typeof Wizard>, "policies" | "isShort">,
): void {
  openDialog(title, (close) => (
    <Wizard {...steps} policies={{ rights: [] }} isShort>
      <div class="actions">
        <button class="primary" onClick={close}>
          {t.done}
        </button>
      </div>
    </Wizard>
  ));
}
