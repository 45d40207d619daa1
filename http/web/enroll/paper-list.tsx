import type { JSX } from "preact";
import { Notice } from "../widgets/states.js";
import { t } from "./enroll.texts.js";
import type { Enrolled } from "./enrolled.js";

/** When the page is printed, nothing else is. */
export function PaperList({ token: { serial, type, otps } }: { token: Enrolled }): JSX.Element | null {
  if (!otps) return null;
  return (
    <>
      <Notice tone="warning">
        <p>{t.printNow}</p>
        <button type="button" onClick={() => print()}>
          {t.print}
        </button>
      </Notice>
      <section class="paper-list stack">
        <h3>{t.list(serial)}</h3>
        <p class="muted">{type === "tan" ? t.tanListHint : t.listHint}</p>
        <ol>
          {Object.values(otps).map((code) => (
            <li>
              <code>{code}</code>
            </li>
          ))}
        </ol>
      </section>
    </>
  );
}
