import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Enrolled, isUnfinished } from "../enroll/enrolled.js";
import { listOfferedKinds, needsFirstCode, type TokenKind } from "../enroll/kinds.js";
import { isPinNeeded, pinSchema } from "../enroll/pin.js";
import { resumeSetup } from "../enroll/progress.js";
import { Wizard } from "../enroll/wizard.js";
import { api, call, type Parameters } from "../frame/api.js";
import { restoreIdleLimit } from "../frame/idle.js";
import type { PageProps } from "../frame/page.js";
import { go, link, redirect } from "../frame/router.js";
import { may, session as currentSession, type Session, useSession } from "../frame/session.js";
import { openForm } from "../widgets/dialog.js";
import { Icon } from "../widgets/icon.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { asText } from "../widgets/schema.js";
import { Loaded } from "../widgets/states.js";
import { t } from "./add-token.texts.js";
import { EnrollmentDeadline, SpentCode } from "./deadline.js";
import { listOwnTokens, noteFirstToken, noteTokens } from "./own-token.js";

const HOME = { href: link("/my-tokens"), label: t.myTokens };

function assignHardware(session: Session): void {
  const pin = isPinNeeded(session, "") ? pinSchema(session, "") : undefined;
  openForm({
    title: t.hardware,
    action: t.assign,
    schema: {
      properties: { serial: { title: t.serial }, ...pin?.properties },
      required: ["serial", ...(pin?.required ?? [])],
    },
    async submit(values) {
      await api.post("/token/assign", { ...values, serial: asText(values.serial).trim() });
      noteFirstToken();
      restoreIdleLimit();
      go("/my-tokens");
    },
  });
}

const tile = ({ icon, name, about }: Omit<TokenKind, "type">): JSX.Element => (
  <>
    <Icon name={icon} />
    <span>
      <strong>{name}</strong>
      <small>{about}</small>
    </span>
  </>
);

function Choice({ session }: { session: Session }): JSX.Element {
  return (
    <>
      <Heading title={t.title} lead={t.choose} back={HOME} />
      <div class="kinds">
        {listOfferedKinds(session).map((kind) => (
          <a key={kind.type} class="card tile" href={link("/add-token", { type: kind.type })}>
            {tile(kind)}
          </a>
        ))}
        {may(session, "assign") && (
          <button class="card tile" onClick={() => assignHardware(session)}>
            {tile({ icon: "key", name: t.hardware, about: t.hardwareAbout })}
          </button>
        )}
      </div>
    </>
  );
}

async function init(parameters: Parameters): Promise<Enrolled> {
  const { detail } = await call<true, Enrolled>("POST", "/token/init", parameters);
  if (!isUnfinished(detail)) noteFirstToken();
  return detail;
}

function Setup({ kind, isFirst }: { kind: TokenKind; isFirst: boolean }): JSX.Element {
  const session = useSession();
  const { type } = kind;
  const id = `${session.username}@${session.realm} ${type}`;
  const load = useLoad(async () => {
    if (isFirst) noteTokens(await listOwnTokens({}));
    const begun = await resumeSetup(id);
    if (isFirst && !currentSession.value?.token_wizard) redirect("/my-tokens");
    // One that was finished elsewhere is in the list, and must not stand in the way of the next.
    return begun && isUnfinished(begun) ? begun : undefined;
  });
  return (
    <Loaded load={load}>
      {(begun) => (
        <Wizard
          kind={kind}
          isShort={isFirst || session.token_wizard_2nd}
          policies={session}
          welcome={isFirst && !session.hide_welcome ? t.welcome(session.username) : undefined}
          setup={{ id, begun }}
          start={(parameters) =>
            init({ ...parameters, type, genkey: true, verify_first: needsFirstCode(kind) })
          }
          onFoundEnrolled={noteFirstToken}
          proceed={(serial, parameters) => init({ ...parameters, type, serial })}
        >
          <div class="actions">
            <a class="button primary" href={HOME.href}>
              {t.done}
            </a>
          </div>
        </Wizard>
      )}
    </Loaded>
  );
}

export function AddToken({ query }: PageProps): JSX.Element {
  const session = useSession();
  // Keeps the value from when the page opened, since enrolling the first token clears `token_wizard`.
  const [isFirst] = useState(session.token_wizard);
  const isShort = isFirst || session.token_wizard_2nd;
  const kinds = listOfferedKinds(session);
  const hasChoice = !isShort && kinds.length + Number(may(session, "assign")) > 1;
  const kind = hasChoice ? kinds.find(({ type }) => type === query.type) : kinds[0];
  if (!kind) return <Choice session={session} />;
  return (
    <div class="stack narrow">
      {isFirst ? (
        <Heading title={t.first} />
      ) : (
        <Heading
          title={kind.name}
          back={hasChoice ? { href: link("/add-token"), label: t.otherKinds } : HOME}
        />
      )}
      {isFirst && <EnrollmentDeadline />}
      <SpentCode />
      <Setup key={kind.type} kind={kind} isFirst={isFirst} />
    </div>
  );
}
