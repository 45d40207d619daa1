import { issueLink } from "../../admin/tokens/enrollment-links.js";
import { formatOwner, getOwnerState } from "../../admin/tokens/owner.js";
import { Fault } from "../../engine/base/fault.js";
import type { TokenView } from "../../engine/tokens/operations/list-tokens.js";
import type { User } from "../../engine/users/index.js";
import { bind } from "../layer.js";
import type { Session } from "../screen.js";
import { type Line, styledSpan } from "../terminal/cells.js";
import { formatTime } from "../text/format.js";
import { alertLine } from "../widgets/message.js";
import { toUserRef } from "./enroll.js";

/** On the whole screen, so that no frame gets into the link when it is copied. */
async function showNewLink({ ui, operator }: Session, terms: Parameters<typeof issueLink>[1]): Promise<void> {
  const { user, url, expires, warnings } = await issueLink(operator, terms);
  const purpose = terms.replaces ? `set up a token in the place of ${terms.replaces}` : "enroll one token";
  const lines: Line[] = [
    `With this link ${user.login} can ${purpose}, until ${formatTime(expires)}.`,
    "It ends any earlier link, and is shown only this once.",
    "",
    styledSpan("strong", url),
    ...warnings.flatMap((warning) => ["", alertLine("warning", warning)]),
    "",
    [styledSpan("accent", "Enter"), " done"],
  ];
  await ui.open(({ resolve }) => ({
    isFullScreen: true,
    paint: (canvas) => canvas.part(0, 1, canvas.width).putRows(canvas.wrap(lines, canvas.width)),
    bindings: () => [bind("enter", "done", resolve), bind("escape", "done", resolve)],
  }));
}

export const linkDialog = (session: Session, user: User): Promise<void> =>
  showNewLink(session, toUserRef(user));

export async function newPhoneLinkDialog(session: Session, token: TokenView): Promise<void> {
  const { serial, owner, ownerLogin } = token;
  if (!owner || !ownerLogin) {
    const who = formatOwner(token.ownerName, getOwnerState(token));
    throw new Fault("not_found", `the owner of ${serial} cannot be looked up: ${who}`);
  }
  await showNewLink(session, {
    user: ownerLogin,
    realm: owner.realm,
    resolver: owner.resolver,
    replaces: serial,
  });
}
