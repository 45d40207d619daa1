// What every help-desk page knows: who is asking, their realms, and the token types.
import type { ComponentType, JSX } from "preact";
import { getCached } from "../frame/api.js";
import type { PageProps } from "../frame/page.js";
import { may, type Session, useSession } from "../frame/session.js";
import { lookUp } from "../frame/texts.js";
import { useLoad } from "../widgets/load.js";
import { asText, type Values } from "../widgets/schema.js";
import { Loaded } from "../widgets/states.js";
import { t } from "./desk.texts.js";

/** An enrollment parameter, or an option of a machine's application. */
export interface ParameterSpec {
  readonly name: string;
  readonly description: string;
  readonly type: "str" | "text" | "int" | "bool" | "password" | "pairs";
  readonly required: boolean;
  readonly default?: string | number | boolean;
  readonly choices?: readonly string[];
}

export type Trait =
  | "logins"
  | "pin_alone"
  | "codes"
  | "app"
  | "phone"
  | "link"
  | "resync"
  | "future_codes"
  | "challenges"
  | "stand_in"
  | "own_key"
  | "own_password";

/** From `GET /token/types`. */
export interface TokenType {
  readonly name: string;
  readonly title: string;
  readonly may_enroll: boolean;
  readonly traits: readonly Trait[];
  /** The parameter that says where its codes are sent. */
  readonly address?: string;
  readonly options: Readonly<Record<string, readonly string[]>>;
  readonly info: Readonly<Partial<Record<string, "needed" | "fixed">>>;
  readonly parameters: readonly ParameterSpec[];
}

/** From `GET /realm/managed`. */
export interface Realm {
  readonly name: string;
  readonly default: boolean;
  readonly rights: readonly string[];
  readonly editable_resolvers: readonly string[];
}

export class AdminContext {
  constructor(
    readonly session: Session,
    readonly realms: readonly Realm[],
    readonly types: readonly TokenType[],
  ) {}

  /** Whether the right is held in one of `realms`. If none of them exists, whether it is held anywhere. */
  may(right: string, realms: readonly string[] = []): boolean {
    const known = this.realms.filter(({ name }) => realms.includes(name));
    return known.length > 0 ? known.some((realm) => may(realm, right)) : may(this.session, right);
  }

  /** The realms in which one of the rights is held, the default realm first. */
  realmsWith(...rights: readonly string[]): string[] {
    return this.realms
      .filter((realm) => may(realm, ...rights))
      .sort((one, other) => Number(other.default) - Number(one.default) || one.name.localeCompare(other.name))
      .map(({ name }) => name);
  }

  /**
   * For a form with the fields `user` and `realm`. The API would drop the realm of `ann@partners` for the field's, and
   * find another Ann. A realm with a dot is left to it, since such a name may be a mail address.
   */
  withTypedRealm(values: Values): Values {
    const [, before, after] =
      /^(?:([^\\.]+)\\.*|.*@([^@.]+))$/.exec(asText(values.user).trim().toLowerCase()) ?? [];
    const typed = this.realms.find(({ name }) => name === (before ?? after));
    return typed ? { ...values, realm: typed.name } : values;
  }

  type(name: string): TokenType | undefined {
    return this.types.find((type) => type.name === name);
  }

  enrollable(realms?: readonly string[]): TokenType[] {
    return this.types.filter(({ name, may_enroll }) => may_enroll && this.may(enrollRight(name), realms));
  }

  /** Such as "TOTP: time-based one-time codes". */
  typeTitle(type: string): string {
    return lookUp(t.typeTitles, type) ?? this.type(type)?.title ?? type;
  }

  /** Such as "TOTP". */
  shortTypeTitle(type: string): string {
    return this.typeTitle(type).replace(/:.*/, "");
  }
}

export const enrollRight = (type: string): string => `enroll${type.toUpperCase()}`;

export interface AdminPageProps extends PageProps {
  readonly admin: AdminContext;
}

export function withAdminContext(Page: ComponentType<AdminPageProps>): ComponentType<PageProps> {
  return function AdminPage(props: PageProps): JSX.Element {
    const session = useSession();
    const load = useLoad(() =>
      Promise.all([getCached<Realm[]>("/realm/managed"), getCached<TokenType[]>("/token/types")]),
    );
    return (
      <Loaded load={load}>
        {(known) => <Page {...props} admin={new AdminContext(session, ...known)} />}
      </Loaded>
    );
  };
}
