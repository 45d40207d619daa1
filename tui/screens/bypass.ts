import { describeBypassCode } from "../../admin/tokens/enrollment-notes.js";
import {
  addBypassCode,
  type BypassCodeView,
  listBypassCodes,
  revokeBypassCode,
} from "../../engine/login/operations/bypass-codes.js";
import type { User } from "../../engine/users/index.js";
import { toUserRef } from "../dialogs/enroll.js";
import type { Screen, Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { formatMinute } from "../text/format.js";
import { form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { labelled, showMessage } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

const formatIso = (time: string): string => formatMinute(Date.parse(time));

/** For `owner`, or else for a user whose name it asks for. */
export async function bypassDialog({ ui, operator }: Session, owner?: User): Promise<string> {
  const issued = await form(ui, {
    title: owner ? `A bypass code for ${owner.login}` : "A bypass code",
    intro: ["It takes the place of the user's token, so make sure who is asking."],
    fields: {
      user: {
        label: "User",
        isRequired: true,
        help: "NAME, or NAME@REALM.",
        errorPattern: /\buser|account/,
        when: () => !owner,
      },
      uses: { label: "Logins", value: "1", isRequired: true },
      for: { label: "Valid for", value: "12h", isRequired: true, help: "Such as 30m, 12h or 3d." },
    },
    submitLabel: "issue",
    submit: (values) => operator.perform(addBypassCode, { ...values, ...(owner && toUserRef(owner)) }),
  });
  await showMessage(ui, "Bypass code", describeBypassCode(issued, formatIso(issued.expires)));
  return `Issued a bypass code for ${issued.user}.`;
}

async function revoke({ ui, operator }: Session, { user, realm }: BypassCodeView): Promise<string> {
  await confirm(ui, "Revoke a bypass code", `End the bypass code of ${user}?`);
  await operator.perform(revokeBypassCode, { user, realm });
  return `Revoked the bypass code of ${user}.`;
}

export const bypassScreen = (session: Session): Screen =>
  listScreen<BypassCodeView>(session, {
    commands: "watchword bypass",
    title: () => "Bypass codes",
    load: async () => ({ items: await session.operator.perform(listBypassCodes, {}) }),
    getKey: (it) => `${it.realm}/${it.user}`,
    columns: {
      USER: (it) => it.user,
      STATE: ({ state }) => styledSpan(state === "locked" ? "bad" : "plain", state.replace("_", " ")),
      LEFT: (it) => String(it.uses_left),
      UNTIL: (it) => formatIso(it.expires),
    },
    empty: "A bypass code is for a user who cannot use their token. Press a to issue one.",
    details: (it) =>
      labelled([
        ["Realm", it.realm],
        ["Issued", `${formatIso(it.created)} by ${it.created_by}`],
      ]),
    actions: [session.action("a", "add", () => bypassDialog(session))],
    itemActions: (code) => [session.action("x", "revoke", () => revoke(session, code))],
  });
