import type { Operator } from "../../admin/operator.js";
import { formatOwner, getOwnerState } from "../../admin/tokens/owner.js";
import type { TokenSearch } from "../../admin/tokens/tokens.js";
import {
  deleteTokens,
  disableTokens,
  enableTokens,
  resetTokens,
  resyncToken,
  setTokenPin,
} from "../../engine/tokens/operations/change-token.js";
import { enrollToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import { listTokens, type TokenView } from "../../engine/tokens/operations/list-tokens.js";
import type { User } from "../../engine/users/index.js";
import { checkPin, enrollDialog, PIN_FIELDS, toUserRef } from "../dialogs/enroll.js";
import { newPhoneLinkDialog } from "../dialogs/link.js";
import type { Screen, Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { formatMinute } from "../text/format.js";
import { fieldError, form } from "../widgets/form.js";
import { showKey } from "../widgets/key-view.js";
import { listScreen } from "../widgets/list-screen.js";
import { labelled } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

/** Each token that is shown costs a look-up in its owner's user store. */
const SHOWN_TOKENS = 100;

const formatState = ({ obstacle }: TokenView): string =>
  obstacle?.replace("token_", "").replaceAll("_", " ") ?? "active";
const formatUser = (token: TokenView): string =>
  formatOwner(token.ownerLogin || token.ownerName, getOwnerState(token));
const describeToken = (token: TokenView): string =>
  `${token.serial}${token.owner ? ` of ${formatUser(token)}` : ""}`;
const timeOrNothing = (time: number | null): string | undefined =>
  time === null ? undefined : formatMinute(time);

async function unlock({ operator }: Session, { serial }: TokenView): Promise<string> {
  await operator.perform(resetTokens, { serial });
  return `Unlocked ${serial}.`;
}

const resync = ({ ui, operator }: Session, { serial }: TokenView): Promise<string> =>
  form(ui, {
    title: `Resync ${serial}`,
    intro: ["Ask the user for two codes in a row, without the PIN."],
    fields: {
      otp1: { label: "First code", isRequired: true },
      otp2: { label: "Next code", isRequired: true },
    },
    submitLabel: "resync",
    async submit(codes) {
      if (await operator.perform(resyncToken, { serial, ...codes })) return `Resynchronised ${serial}.`;
      throw fieldError("otp2", "these are not two successive codes of this token");
    },
  });

const changePin = (session: Session, token: TokenView): Promise<string> =>
  form(session.ui, {
    title: `New PIN for ${describeToken(token)}`,
    fields: PIN_FIELDS,
    async submit({ pin }) {
      await checkPin(session, token.type, pin);
      await session.operator.perform(setTokenPin, { serial: token.serial, otppin: pin });
      return `Changed the PIN of ${token.serial}.`;
    },
  });

async function toggle({ ui, operator }: Session, token: TokenView): Promise<string> {
  const { serial, active } = token;
  if (active) await confirm(ui, "Disable a token", `Keep ${describeToken(token)} from logging in?`);
  await operator.perform(active ? disableTokens : enableTokens, { serial });
  return `${active ? "Disabled" : "Enabled"} ${serial}.`;
}

async function remove({ ui, operator }: Session, token: TokenView): Promise<string> {
  await confirm(
    ui,
    "Delete a token",
    `Delete ${describeToken(token)}? A deleted key cannot be brought back.`,
  );
  await operator.perform(deleteTokens, { serial: token.serial });
  return `Deleted ${token.serial}.`;
}

/** It runs the search once, so that the form can show why a name finds nothing. */
async function buildSearch(operator: Operator, serial: string, user: string): Promise<TokenSearch> {
  const search = { ...(serial !== "" && { serial: `*${serial}*` }), ...(user !== "" && { user }) };
  await operator.perform(listTokens, { ...search, pagesize: 1 });
  return search;
}

async function replace({ ui, operator }: Session, old: TokenView): Promise<string> {
  await confirm(
    ui,
    "A new phone",
    `Enroll a new phone in the place of ${describeToken(old)}? The PIN stays.`,
  );
  const token = await operator.perform(enrollToken, { replaces: old.serial, genkey: true });
  await showKey(ui, token);
  return token.awaitsCode ? activate({ ui, operator }, token) : `${token.serial} waits for the new phone.`;
}

const activate = (
  { ui, operator }: Pick<Session, "ui" | "operator">,
  { serial }: Pick<TokenView, "serial">,
): Promise<string> =>
  form(ui, {
    title: `Confirm ${serial}`,
    intro: ["Ask the user for the code that the app shows, without the PIN."],
    fields: { verify: { label: "Code", isRequired: true, errorPattern: /Verification/ } },
    submitLabel: "confirm",
    async submit({ verify }) {
      const { replaces } = await operator.perform(enrollToken, { serial, verify });
      return `Confirmed ${serial}${replaces ? ` in the place of ${replaces}` : ""}.`;
    },
  });

/** All tokens, or those of `owner`. */
export function tokensScreen(session: Session, owner?: User): Screen {
  let search: TokenSearch = owner ? toUserRef(owner) : {};
  const askSearch = () =>
    form(session.ui, {
      title: "Search tokens",
      fields: {
        serial: { label: "Serial", help: "Any part of it. Leave both fields empty to see all." },
        user: { label: "User", help: "The whole name, as in a login.", errorPattern: /user/ },
      },
      submitLabel: "search",
      submit: async ({ serial, user }) => void (search = await buildSearch(session.operator, serial, user)),
    });

  return listScreen<TokenView>(session, {
    commands: "watchword token",
    title: () =>
      `Tokens${search.user ? ` of ${search.user}` : ""}${search.serial ? `: ${search.serial}` : ""}`,
    async load() {
      const { items, total } = await session.operator.perform(listTokens, {
        ...search,
        pagesize: SHOWN_TOKENS,
      });
      return {
        items,
        notes: total > items.length ? [`These are ${items.length} of ${total}; / finds the others.`] : [],
      };
    },
    getKey: (it) => it.serial,
    columns: {
      SERIAL: (it) => it.serial,
      TYPE: (it) => it.type,
      USER: formatUser,
      STATE: (it) => styledSpan(it.obstacle ? "bad" : "plain", formatState(it)),
    },
    empty: "No tokens were found. Press e to enroll one.",
    details: (it) =>
      labelled([
        ["User", it.ownerLogin ? undefined : formatUser(it)],
        ["Failures", `${it.failures} of ${it.maxFailures}`],
        ["Last used", timeOrNothing(it.lastUsed) ?? "never"],
        ["Realms", it.realms.join(", ")],
        ["Valid from", timeOrNothing(it.validFrom)],
        ["Valid until", timeOrNothing(it.validUntil)],
        ["Note", it.description],
      ]),
    actions: [
      ...(owner ? [] : [session.action("/", "search", askSearch)]),
      session.action("e", "enroll", async () => `Enrolled ${(await enrollDialog(session, owner)).serial}.`),
    ],
    itemActions: (token) => [
      session.action("u", "unlock", () => unlock(session, token)),
      session.action("r", "resync", () => resync(session, token)),
      session.action("p", "PIN", () => changePin(session, token)),
      session.action("d", token.active ? "disable" : "enable", () => toggle(session, token)),
      token.info.rollout_state === "verify"
        ? session.action("c", "confirm", () => activate(session, token))
        : session.action("n", "new phone", () => replace(session, token)),
      ...(token.owner
        ? [session.action("l", "new phone by link", () => newPhoneLinkDialog(session, token))]
        : []),
      session.action("x", "delete", () => remove(session, token)),
    ],
  });
}
