import type { JSX } from "preact";
import { KeyProblem } from "../frame/key-problem.js";
import { t } from "./approver.texts.js";

/** Nothing if there is no error. */
export function Problem({ error }: { error: unknown }): JSX.Element | null {
  return error instanceof Error ? (
    <p class="problem" role="alert">
      {error instanceof KeyProblem ? t.problems.lock_failed : error.message}
    </p>
  ) : null;
}
