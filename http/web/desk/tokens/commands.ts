// Everything that can be done with a token, as far as its type, its state and the admin's rights allow.
import { findPauseEnd } from "../../enroll/phone-notes.js";
import { isOnPhone, replacePhone, t as newPhone } from "../../enroll/replace-phone.js";
import { api, path, saveFile } from "../../frame/api.js";
import { go, redirect } from "../../frame/router.js";
import { askToResync, offerRandomPin } from "../../self/token-actions.js";
import { confirmFirst } from "../../widgets/dialog.js";
import { toast } from "../../widgets/toast.js";
import { enrollRight } from "../admin-context.js";
import type { Command, OptionalCommand } from "../commands.js";
import { t as common } from "../desk.texts.js";
import { issueLink, linkTypes } from "../enroll/links.js";
import { t as links } from "../enroll/links.texts.js";
import { tokenPath } from "../links.js";
import { t } from "./commands.texts.js";
import {
  askFor,
  assign,
  describe,
  replaceLost,
  setGroups,
  setLimits,
  setPin,
  setRealms,
  showFutureCodes,
} from "./dialogs.js";
import type { TokenPageModel } from "./page-model.js";
import { isListUsedUp, type UnusableReason } from "./record.js";
import { findTypedSerial } from "./serials.js";
import { testLogin, triggerChallenge } from "./test-login.js";
import { t as tokens } from "./tokens.texts.js";

export const saveCertificate = (pem: string, serial: string): void =>
  saveFile(new Blob([pem], { type: "application/x-pem-file" }), `${serial}.pem`);

const confirmedCommand = (label: string, text: string, run: () => unknown): Command => ({
  label,
  run: () => confirmFirst({ title: label, action: label, text, run }),
});

function offerNewPhoneLink({ admin, token }: TokenPageModel): OptionalCommand {
  const { username: user, user_realm: realm, resolver, tokentype } = token;
  const applies = user !== "" && isOnPhone(token) && linkTypes(admin, [realm]).includes(tokentype);
  return (
    applies && { label: links.forNewPhone, run: () => issueLink(admin, { user, realm, resolver }, token) }
  );
}

/** `remedy` is the one that removes what keeps the token from logging in. */
export function tokenCommands(model: TokenPageModel): {
  groups: OptionalCommand[][];
  remedy: OptionalCommand;
} {
  const { serial, tokentype: type, user_id, obstacle, active, failcount, rollout_state, info } = model.token;
  const offer = (
    right: string,
    applies: boolean,
    label: string,
    run: (model: TokenPageModel) => unknown,
  ): OptionalCommand => applies && model.mayChange(right) && { label, run: () => run(model) };
  const copying = (verb: string, label: string) => (): void =>
    askFor(label, { title: t.source }, async (from) =>
      model.change(verb, { from: await findTypedSerial(from), to: serial }),
    );
  async function remove(): Promise<void> {
    await api.delete(path`/token/${serial}`);
    toast(t.removed);
    redirect("/tokens");
  }

  const [isOwned, takesLogins, { certificate }] = [user_id !== "", model.has("logins"), info];
  const reset = offer("reset", failcount > 0, t.reset, () => model.change("reset", {}, t.wasReset));
  const enableNow = (): Promise<void> => model.change("enable", {}, t.enabled);
  const enable = offer(
    "enable",
    !active,
    t.enable,
    model.standIn ? confirmedCommand(t.enable, t.foundText(serial), enableNow).run : enableNow,
  );
  const limits = offer("set", true, t.limits, setLimits);
  const activate = offer(enrollRight(type), rollout_state === "verify", t.activate, () =>
    askFor(t.activate, { title: tokens.code, format: "code" }, (verify) =>
      model.change("init", { verify }, t.activated),
    ),
  );
  const rekey = offer(enrollRight(type), true, t.rekey, () => go("/new-token", { serial, type }));
  const remedies: Record<UnusableReason, OptionalCommand> = {
    token_locked: reset,
    token_disabled: enable,
    token_half_enrolled: activate || rekey,
    token_used_up: isListUsedUp(model.token) ? rekey : limits,
    token_not_valid_now: limits,
    token_revoked: false,
  };
  const groups = [
    [
      takesLogins && !model.token.revoked && { label: t.test, run: () => testLogin(model) },
      offer("triggerchallenge", model.has("challenges") && !obstacle, t.trigger, triggerChallenge),
      activate,
      reset,
      offer("reset", findPauseEnd(model.token) !== undefined, t.endPause, () => model.change("reset")),
      offer("setpin", takesLogins, t.setPin, setPin),
      takesLogins &&
        model.mayChange("setrandompin") &&
        (offerRandomPin(serial, model.admin.session) ?? false),
      offer("resync", model.has("resync"), t.resync, () => askToResync(serial, t.resyncText, model.reload)),
      isOwned &&
        model.has("stand_in") &&
        model.mayChange("losttoken") &&
        confirmedCommand(t.lost, model.standIn ? t.lostAgainText : t.lostText(serial), () =>
          replaceLost(model),
        ),
      isOwned &&
        model.may(enrollRight(type)) &&
        isOnPhone(model.token) && {
          label: newPhone.title,
          run: () => replacePhone(model.token, (next) => redirect(tokenPath(next))),
        },
      offerNewPhoneLink(model),
      offer("getotp", model.has("future_codes"), t.future, () =>
        askFor(t.future, { title: t.count, type: "integer", minimum: 1, default: 1 }, (count) =>
          showFutureCodes(model, count),
        ),
      ),
      certificate !== undefined && { label: t.certificate, run: () => saveCertificate(certificate, serial) },
    ],
    [
      offer("assign", !isOwned, t.assign, assign),
      isOwned &&
        model.mayChange("unassign") &&
        confirmedCommand(t.unassign, t.unassignText(serial), () => model.change("unassign")),
      offer("copytokenuser", !isOwned, t.copyUser, copying("copyuser", t.copyUser)),
      offer("copytokenpin", takesLogins, t.copyPin, copying("copypin", t.copyPin)),
      offer("tokenrealms", model.admin.realms.length > 0, t.realms, setRealms),
      offer("tokengroups", model.admin.may("tokengroup_list"), t.groups, setGroups),
      offer("setdescription", true, t.describe, describe) || offer("set", true, t.describe, describe),
      limits,
      rekey,
    ],
    [
      enable,
      offer("disable", active, t.disable, () => model.change("disable", {}, t.disabled)),
      model.mayChange("revoke") && {
        ...confirmedCommand(t.revoke, t.revokeText(serial), () => model.change("revoke")),
        isDangerous: true,
      },
      model.may("delete") && {
        ...confirmedCommand(common.remove, t.removeText(serial), remove),
        isDangerous: true,
      },
    ],
  ];
  return { groups, remedy: obstacle !== null && remedies[obstacle] };
}
