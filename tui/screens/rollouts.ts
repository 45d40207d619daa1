import { requirePages } from "../../admin/tokens/enrollment-links.js";
import { MEMBER_STATES, type MemberState } from "../../engine/rollout/index.js";
import {
  previewInvitation,
  resendInvitation,
  retryUndeliveredMail,
} from "../../engine/rollout/operations/mail.js";
import {
  extendDeadline,
  getRollout,
  listRolloutMembers,
  listRollouts,
  type MemberView,
  type RolloutView,
} from "../../engine/rollout/operations/progress.js";
import {
  deleteRollout,
  deleteWave,
  pauseRollout,
  startRollout,
  syncRollout,
} from "../../engine/rollout/operations/rollouts.js";
import { rolloutDialog, waveDialog } from "../dialogs/rollout.js";
import type { Screen, Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { counted, formatMinute } from "../text/format.js";
import { describePassthru, describeProgress, describeWho, formatBar } from "../text/rollout.js";
import { choose } from "../widgets/choice.js";
import { form } from "../widgets/form.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showMessage, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

const SHOWN_PEOPLE = 5000;
const TONES: Partial<Record<MemberState, "good" | "warning" | "bad">> = {
  enrolled: "good",
  unreachable: "warning",
  overdue: "bad",
};

function peopleScreen(session: Session, { name, realm }: RolloutView): Screen {
  const { ui } = session;
  let state: MemberState | undefined;
  const toUserRef = ({ user, resolver }: MemberView) => ({ user, realm, resolver });

  async function askState(): Promise<void> {
    const options = [undefined, ...MEMBER_STATES].map((each) => ({
      label: each ?? "all",
      about: "",
      state: each,
    }));
    ({ state } = await choose(ui, { title: "Show those who are" }, options));
  }

  async function extend(member: MemberView): Promise<string> {
    const { deadline } = await form(ui, {
      title: `Give ${member.user} more time`,
      fields: {
        deadline: {
          label: "Deadline",
          value: "7d",
          isRequired: true,
          help: "A day such as 2027-03-31, or a span from now.",
        },
      },
      submitLabel: "save",
      submit: (values) => session.operator.perform(extendDeadline, { ...toUserRef(member), ...values }),
    });
    return `The deadline of ${member.user} is ${formatMinute(deadline)}.`;
  }

  return listScreen<MemberView>(session, {
    commands: "watchword rollout users, resend, extend, retry",
    title: () => `People of ${name}${state ? `: ${state}` : ""}`,
    async load() {
      const items = await session.operator.perform(listRolloutMembers, {
        name,
        state,
        page_size: SHOWN_PEOPLE,
      });
      return { items, notes: items.length < SHOWN_PEOPLE ? [] : [`These are the first ${SHOWN_PEOPLE}.`] };
    },
    getKey: (it) => `${it.resolver}/${it.user}`,
    columns: {
      USER: (it) => it.user,
      WAVE: (it) => it.wave,
      STATE: (it) => styledSpan(TONES[it.state] ?? "plain", it.state),
      DEADLINE: (it) => (it.deadline === null ? "" : formatMinute(it.deadline)),
    },
    empty: "There are no such people.",
    details: (it) =>
      labelled([
        ["Address", it.address],
        ["Invited", it.invited === null ? "not yet" : formatMinute(it.invited)],
        ["Note", it.problem],
      ]),
    actions: [
      session.action("/", "filter", askState),
      session.action(
        "r",
        "retry refused mail",
        async () =>
          `${counted(await session.operator.perform(retryUndeliveredMail, { name }), "mail")} will be tried again.`,
      ),
    ],
    itemActions: (member) => [
      session.action(
        "m",
        "mail again",
        async () => `Mailed to ${await session.operator.perform(resendInvitation, toUserRef(member))}.`,
      ),
      session.action("e", "more time", () => extend(member)),
    ],
  });
}

function wavesScreen(session: Session, name: string): Screen {
  async function remove(wave: string): Promise<string> {
    await confirm(
      session.ui,
      "Delete a wave",
      `Delete ${wave}? Its people without a token may then be unable to log in.`,
    );
    await showWarnings(session.ui, await session.operator.perform(deleteWave, { name, wave }));
    return `Deleted ${wave}.`;
  }
  return listScreen<RolloutView["waves"][number]>(session, {
    commands: "watchword rollout wave",
    refreshSeconds: 5,
    title: () => `Waves of ${name}`,
    load: async () => ({ items: (await session.operator.perform(getRollout, { name })).waves }),
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      DEADLINE: (it) => formatMinute(it.deadline),
      ENROLLED: (it) => formatBar(it.progress, 16),
    },
    empty: "It has no wave yet. Press a to say who is to enroll, and by when.",
    details: (it) =>
      labelled([
        ["Who", describeWho(it)],
        ["Begins", formatMinute(it.begins)],
        ["People", describeProgress(it.progress)],
      ]),
    actions: [session.action("a", "add", () => waveDialog(session, name))],
    itemActions: (wave) => [
      session.action("e", "edit", () => waveDialog(session, name, wave)),
      session.action("x", "delete", () => remove(wave.name)),
    ],
  });
}

async function startOrPause({ ui, operator }: Session, rollout: RolloutView): Promise<string> {
  const { name, state, progress } = rollout;
  if (state === "running") {
    await operator.perform(pauseRollout, { name });
    return `${name} sends no mail for now. Its deadlines still apply.`;
  }
  requirePages(operator.config);
  if (state === "draft") {
    const people = counted(progress.total - progress.enrolled, "person", "people");
    await confirm(
      ui,
      "Start a roll-out",
      `Invite ${people}? Until their deadline, those without a token ${describePassthru(rollout)}.`,
    );
  }
  await showWarnings(ui, await operator.perform(startRollout, { name }));
  return `${name} is running.`;
}

async function remove({ ui, operator }: Session, name: string): Promise<string> {
  await confirm(
    ui,
    "Delete a roll-out",
    `Delete ${name}? Its links end, and only policies decide about its people without a token.`,
  );
  await showWarnings(ui, await operator.perform(deleteRollout, { name }));
  return `Deleted ${name}.`;
}

async function preview({ ui, operator }: Session, name: string): Promise<void> {
  const { subject, body } = await operator.perform(previewInvitation, { name });
  await showMessage(ui, "The invitation", [`Subject: ${subject}`, "", ...body.split("\n")]);
}

export function rolloutsScreen(session: Session): Screen {
  function open(screen: Screen): Promise<void> {
    session.openSubscreen(screen);
    return Promise.resolve();
  }
  async function add(): Promise<string> {
    const name = await rolloutDialog(session);
    await waveDialog(session, name);
    return `Added ${name} as a draft. Press s to start it.`;
  }
  return listScreen<RolloutView>(session, {
    commands: "watchword rollout",
    refreshSeconds: 5,
    title: () => "Roll-outs",
    async load() {
      const items = await session.operator.perform(listRollouts, {});
      const stuck = items.filter(({ mailProblem }) => mailProblem !== undefined);
      return {
        items,
        notes: stuck.map(({ name, mailProblem = "" }) =>
          alertLine("warning", `${name} sends no mail: ${mailProblem}`),
        ),
      };
    },
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      REALM: (it) => it.realm,
      STATE: (it) => it.state,
      ENROLLED: (it) => formatBar(it.progress, 16),
    },
    empty:
      "A roll-out invites many people to set up a token, and shows how far they are. Press a to add one.",
    details: (it) =>
      labelled([
        ["People", describeProgress(it.progress)],
        ["Waves", it.waves.map((wave) => `${wave.name} until ${formatMinute(wave.deadline)}`).join(", ")],
        ["No token", `they ${describePassthru(it)} until then`],
      ]),
    actions: [session.action("a", "add", add)],
    itemActions: (it) => [
      session.action("enter", "people", () => open(peopleScreen(session, it))),
      session.action("w", "waves", () => open(wavesScreen(session, it.name))),
      session.action("s", it.state === "running" ? "pause" : "start", () => startOrPause(session, it)),
      session.action("e", "edit", async () => `Saved ${await rolloutDialog(session, it)}.`),
      session.action("p", "preview", () => preview(session, it.name)),
      session.action("u", "update people", async () =>
        showWarnings(session.ui, await session.operator.perform(syncRollout, { name: it.name })),
      ),
      session.action("x", "delete", () => remove(session, it.name)),
    ],
  });
}
