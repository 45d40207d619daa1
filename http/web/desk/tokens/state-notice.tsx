// Why a token cannot log in, and what its owner has instead.
import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { formatTime } from "../../frame/texts.js";
import { confirmFirst } from "../../widgets/dialog.js";
import { Notice } from "../../widgets/states.js";
import { CommandButton } from "../commands.js";
import { TokenLink } from "../links.js";
import { tokenCommands } from "./commands.js";
import { t as commands } from "./commands.texts.js";
import type { TokenPageModel } from "./page-model.js";
import { isListUsedUp, stateTone, type Token } from "./record.js";
import { t } from "./tokens.texts.js";

function StandIn({ model, standIn }: { model: TokenPageModel; standIn: Token }): JSX.Element {
  const { serial, obstacle, info } = standIn;
  const verb = ["revoke", "disable"].find((right) => model.may(right));
  const end = (): void =>
    confirmFirst({
      title: commands.endStandIn,
      text: commands.endStandInText,
      action: commands.endStandIn,
      run: () => model.finish(api.post(`/token/${verb ?? ""}`, { serial }), commands.standInEnded),
    });
  return (
    <Notice tone="warning">
      <div class="remedy">
        <p>
          {obstacle
            ? t.lostWithout(t.states[obstacle])
            : t.lostUntil(formatTime(info.validity_period_end ?? ""))}{" "}
          <TokenLink admin={model.admin} serial={serial} />
        </p>
        {verb && standIn.active && <CommandButton label={commands.endStandIn} run={end} />}
      </div>
    </Notice>
  );
}

export function StateNotice({ model }: { model: TokenPageModel }): JSX.Element | null {
  const { token, standIn } = model;
  // Enabling is no remedy for a token that someone else may hold.
  if (standIn) return <StandIn model={model} standIn={standIn} />;
  if (!token.obstacle) return null;
  const { remedy } = tokenCommands(model);
  const isListAtEnd = token.obstacle === "token_used_up" && isListUsedUp(token);
  return (
    <Notice tone={stateTone(token.obstacle)}>
      <div class="remedy">
        <p>{isListAtEnd ? t.listUsedUp : t.obstacles[token.obstacle]}</p>
        {remedy && <CommandButton {...remedy} />}
      </div>
    </Notice>
  );
}
