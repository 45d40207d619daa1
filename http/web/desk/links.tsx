// Names that lead to their page, if the admin may see it.
import type { JSX } from "preact";
import { path } from "../frame/api.js";
import { link } from "../frame/router.js";
import type { Desk } from "./desk.js";

/** As the API names a user. */
export interface Who {
  readonly user: string;
  readonly realm: string;
  readonly resolver?: string;
}

export const tokenPath = (serial: string): string => path`/tokens/${serial}`;

export const userPlace = ({ user, realm, resolver }: Who): Parameters<typeof link> => [
  path`/users/${realm}/${user}`,
  { resolver },
];

export function TokenLink({ desk, serial }: { desk: Desk; serial: string }): JSX.Element {
  const name = <code class="serial">{serial}</code>;
  return desk.may("tokenlist") ? <a href={link(tokenPath(serial))}>{name}</a> : name;
}

export function UserLink({ desk, ...who }: { desk: Desk } & Who): JSX.Element {
  const isKnown = who.realm !== "" && who.resolver !== "" && desk.may("userlist", [who.realm]);
  return (
    <span>
      {isKnown ? <a href={link(...userPlace(who))}>{who.user}</a> : who.user}{" "}
      {desk.realms.length > 1 && <small>{who.realm}</small>}
    </span>
  );
}
