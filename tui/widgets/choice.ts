import { bind } from "../layer.js";
import type { Ui } from "../ui.js";
import { DIALOG_WIDTH, dialogFrame } from "./dialog.js";
import type { WizardFrame } from "./form.js";
import { List } from "./list.js";

const LABEL_GAP = 4;
/** A blank row, and the whole text of the selected option. */
const ABOUT_ROWS = 3;

export interface Option {
  readonly label: string;
  readonly about: string;
}

export function choose<Chosen extends Option>(
  ui: Ui,
  { title, intro = [], cancelLabel = "cancel" }: WizardFrame & { readonly title: string },
  options: readonly Chosen[],
): Promise<Chosen> {
  const list = new List<Chosen>({ "": (it) => it.label, " ": (it) => it.about }, (it) => it.label);
  list.show(options);
  return ui.open<Chosen>(({ resolve, cancel }) => ({
    paint(canvas, isOnTop) {
      const head = canvas.wrap(intro.length > 0 ? [...intro, ""] : [], DIALOG_WIDTH);
      const labelWidth = Math.max(...options.map(({ label }) => label.length)) + LABEL_GAP;
      const isCutOff = options.some(({ about }) => labelWidth + about.length > DIALOG_WIDTH);
      const listEnd = head.length + options.length;
      const inside = dialogFrame(canvas, title, listEnd + (isCutOff ? ABOUT_ROWS : 0), isOnTop);
      inside.putRows(head);
      list.paint(
        inside.part(0, head.length, inside.width, Math.min(listEnd, inside.height) - head.length),
        isOnTop,
      );
      if (isCutOff)
        inside.part(0, listEnd + 1).putRows(canvas.wrap([list.selected?.about ?? ""], DIALOG_WIDTH));
    },
    bindings: () => [
      bind("enter", "choose", () => list.selected && resolve(list.selected)),
      ...list.bindings(),
      bind("escape", cancelLabel, cancel),
    ],
  }));
}
