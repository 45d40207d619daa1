import type { JSX } from "preact";
import { useSession } from "../frame/session.js";
import { formatTime } from "../frame/texts.js";
import { Notice } from "../widgets/states.js";
import { t } from "./my-tokens.texts.js";

/** Warns someone who has signed in with a registration code or a bypass code. */
export function SpentCode(): JSX.Element | null {
  return useSession().code_spent ? <Notice tone="warning">{t.codeSpent}</Notice> : null;
}

/** Tells someone in a roll-out how long they have to set up their first token. */
export function EnrollmentDeadline(): JSX.Element | null {
  const { enrollment_deadline: deadline } = useSession();
  if (deadline === undefined) return null;
  const isOver = Date.parse(deadline) <= Date.now();
  return (
    <Notice tone={isOver ? "bad" : "warning"}>
      {(isOver ? t.deadlineOver : t.deadline)(formatTime(deadline))}
    </Notice>
  );
}
