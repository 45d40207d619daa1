import { api, path } from "../../frame/api.js";
import { go, redirect } from "../../frame/router.js";
import { confirmFirst, openForm } from "../../widgets/dialog.js";

import { toast } from "../../widgets/toast.js";
import type { AdminContext } from "../admin-context.js";
import { issueBypassCode } from "../bypass/bypass.js";
import { t as bypass } from "../bypass/bypass.texts.js";
import type { OptionalCommand } from "../commands.js";
import { t as common } from "../desk.texts.js";
import { issueLink, linkTypes, revokeLink } from "../enroll/links.js";
import { t as links } from "../enroll/links.texts.js";
import { pinFields } from "../fields.js";
import { SUGGESTED, Suggestions } from "../suggestions.js";
import { t as commands } from "../tokens/commands.texts.js";
import { assignToken } from "../tokens/dialogs.js";
import type { Token, Tokens } from "../tokens/record.js";
import { findTypedSerial } from "../tokens/serials.js";
import { t as tokenTexts } from "../tokens/tokens.texts.js";
import { type Account, editAccount, toUserRef } from "./account.js";
import { t } from "./users.texts.js";

async function spares(search: string): Promise<string[]> {
  const found = await api.get<Tokens>("/token/", {
    search,
    assigned: false,
    revoked: false,
    pagesize: SUGGESTED,
  });
  return found.tokens.map(({ serial }) => serial);
}

/** It also works while the user store is down, or the user is gone from it. */
export function disableAllTokens(
  who: { readonly user: string; readonly realm?: string },
  reload: () => void,
): void {
  confirmFirst({
    title: t.disableAll,
    action: t.disableAll,
    text: t.disableText(who.user),
    async run() {
      await api.post("/token/disable", { ...who });
      toast(common.saved);
      reload();
    },
  });
}

export function listUserCommands(
  admin: AdminContext,
  account: Account,
  tokens: readonly Token[],
  isLocked: boolean,
  reload: () => void,
): OptionalCommand[][] {
  const who = toUserRef(account);
  const may = (right: string): boolean => admin.may(right, [who.realm]);
  async function reset(): Promise<void> {
    await api.post("/token/reset", who);
    toast(commands.wasReset);
    reload();
  }
  const assign = (): void =>
    openForm({
      title: commands.assignSpare,
      schema: {
        properties: {
          serial: { title: common.serial },
          ...pinFields(admin, "", { placeholder: commands.keepsAnyPin }),
        },
        required: ["serial", "pinAgain"],
      },
      children: may("tokenlist") && <Suggestions field="serial" find={spares} />,
      submit: async ({ serial, pin }) =>
        assignToken(admin, await findTypedSerial(serial), { ...who, pin }).then(reload),
    });
  const remove = (): void =>
    confirmFirst({
      title: t.removeTitle,
      action: common.remove,
      text: t.removeText(who.user, who.resolver),
      async run() {
        await api.delete(path`/user/${who.resolver}/${who.user}`, { realm: who.realm });
        toast(t.removed);
        redirect("/users", { realm: who.realm });
      },
    });
  return [
    [
      admin.enrollable([who.realm]).length > 0 && {
        label: tokenTexts.enroll,
        run: () => go("/new-token", who),
      },
      may("assign") && { label: commands.assignSpare, run: assign },
      linkTypes(admin, [who.realm]).length > 0 && { label: links.issue, run: () => issueLink(admin, who) },
      may("enrollmentlink") && { label: links.revoke, run: () => revokeLink(who) },
    ],
    [
      may("bypasscode") && { label: bypass.issue, run: () => issueBypassCode(admin, who) },
      may("reset") &&
        (isLocked || tokens.some(({ failcount, revoked }) => failcount > 0 && !revoked)) && {
          label: t.resetAll,
          run: reset,
        },
      may("disable") &&
        tokens.some(({ active }) => active) && {
          label: t.disableAll,
          run: () => disableAllTokens(who, reload),
        },
    ],
    [
      account.isEditable &&
        may("updateuser") && { label: t.editTitle, run: () => editAccount(account, reload) },
      account.isEditable && may("deleteuser") && { label: t.removeTitle, run: remove, isDangerous: true },
    ],
  ];
}
