import type { JSX } from "preact";
import { type Enrolled, isUnfinished } from "../enroll/enrolled.js";
import { t as steps } from "../enroll/enroll.texts.js";
import { findTokenKind, needsFirstCode } from "../enroll/kinds.js";
import type { PinPolicies } from "../enroll/pin.js";
import { resumeSetup } from "../enroll/progress.js";
import { t as newPhone } from "../enroll/replace-phone.js";
import { Wizard } from "../enroll/wizard.js";
import { api, ApiError, call, type Parameters } from "../frame/api.js";
import type { PageProps } from "../frame/page.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Loaded } from "../widgets/states.js";
import { t } from "./link.texts.js";

interface Invitation extends PinPolicies {
  readonly username: string;
  readonly type: string;
  readonly replaces?: string;
}

function ignoreInvalidLink(error: unknown): undefined {
  if (error instanceof ApiError && error.status === 404) return undefined;
  throw error;
}

/** Opening it changes nothing, so a mail scanner that follows the link does not spend it. */
export function EnrollmentLink({ params: { code = "" } }: PageProps): JSX.Element {
  // Enough to tell one link from the next, without storing its secret.
  const id = `link ${code.slice(0, 3)}`;
  const load = useLoad(async () => ({
    invitation: await api.post<Invitation>("/enrollment/open", { code }).catch(ignoreInvalidLink),
    begun: await resumeSetup(id),
  }));
  const send = async (step: string, parameters: Parameters): Promise<Enrolled> =>
    (await call<true, Enrolled>("POST", `/enrollment/${step}`, { ...parameters, code })).detail;
  return (
    <Loaded load={load}>
      {({ invitation, begun }) => {
        if (begun && !isUnfinished(begun))
          return <Heading title={steps.ready} lead={`${steps.readyHint} ${t.close}`} />;
        const kind = findTokenKind(invitation?.type);
        if (!invitation || !kind) return <Heading title={t.dead} lead={t.deadHint} />;
        return (
          <>
            <Heading title={t.title} lead={t.lead(invitation.username)} />
            <Wizard
              kind={kind}
              policies={invitation.replaces === undefined ? invitation : { rights: [] }}
              isShort
              welcome={invitation.replaces && newPhone.text(invitation.replaces)}
              start={(parameters) => send("start", { ...parameters, verify_first: needsFirstCode(kind) })}
              setup={{ id, begun }}
              proceed={(_serial, parameters) => send("finish", parameters)}
            >
              <p class="muted">{t.close}</p>
            </Wizard>
          </>
        );
      }}
    </Loaded>
  );
}
