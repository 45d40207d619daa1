import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { reasonText } from "../../frame/reasons.js";
import { link } from "../../frame/router.js";
import { AddAttribute, AttributeTable, loadAttributes } from "../../self/attributes.js";
import { t as attributeTexts } from "../../self/attributes.texts.js";
import { Facts, Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Empty, Failure, Loaded, Notice } from "../../widgets/states.js";
import { PagedTable } from "../../widgets/table.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { RecentRows } from "../audit/rows.js";
import { Commands } from "../commands.js";
import { t as common } from "../desk.texts.js";
import { type UserLock, UserLocks } from "../lockouts/lockouts.js";
import { None, Section } from "../section.js";
import { type Token, tokenColumns, type Tokens } from "../tokens/record.js";
import { t as tokenTexts } from "../tokens/tokens.texts.js";
import {
  type Account,
  fieldTitle,
  findAccounts,
  formatAttribute,
  formatFullName,
  toUserRef,
} from "./account.js";
import { listUserCommands } from "./commands.js";
import { t } from "./users.texts.js";

const MAX_TOKENS = 1000;

interface DetailsProps {
  readonly admin: AdminContext;
  readonly account: Account;
  /** Undefined if the admin may not list them. */
  readonly tokens?: readonly Token[];
  readonly locks?: readonly UserLock[];
  readonly reload: () => void;
}

/** Shown only if there are any, or the admin may set some. */
function CustomAttributes({ account, reload }: Pick<DetailsProps, "account" | "reload">): JSX.Element | null {
  const who = toUserRef(account);
  const { result } = useLoad(() => loadAttributes(who), [account]);
  if (result && "error" in result) return <Failure error={result.error} retry={reload} />;
  if (!result || result.value.entries.length + result.value.settable.size === 0) return null;
  const props = { who, attributes: result.value, reload };
  return (
    <Section title={attributeTexts.title} aside={<AddAttribute {...props} />}>
      <AttributeTable {...props} />
    </Section>
  );
}

function Details({ admin, account, tokens, locks = [], reload }: DetailsProps): JSX.Element {
  const who = toUserRef(account);
  const attributes = [...new Set([...Object.keys(t.fields), ...Object.keys(account.attributes)])].map(
    (name) => [fieldTitle(name), formatAttribute(account, name)] as const,
  );
  return (
    <div class="detail">
      <Section title={t.account}>
        <div class="listed">
          <Facts
            items={[
              ...attributes,
              [common.realm, who.realm],
              [common.resolver, who.resolver],
              [tokenTexts.userId, account.id],
            ]}
          />
        </div>
      </Section>
      <Commands
        title={tokenTexts.commands}
        groups={listUserCommands(admin, account, tokens ?? [], locks.length > 0, reload)}
      />
      <div class="stack">
        {locks.length > 0 && <UserLocks admin={admin} locks={locks} />}
        {tokens && (
          <Section title={tokenTexts.title}>
            <PagedTable
              label={tokenTexts.title}
              columns={tokenColumns(admin, { withOwner: false })}
              rows={tokens}
              pageSize={admin.session.token_page_size}
              empty={<None text={t.noTokens} />}
            />
          </Section>
        )}
        <CustomAttributes account={account} reload={reload} />
        {admin.may("auditlog", [who.realm]) && (
          <RecentRows
            admin={admin}
            title={t.logins}
            about={{ user_exact: who.user, realm: who.realm }}
            view="logins"
            without="user"
            version={account}
          />
        )}
      </div>
    </div>
  );
}

export function UserPage({
  admin,
  params: { realm = "", name = "" },
  query: { resolver },
}: AdminPageProps): JSX.Element {
  const load = useLoad(async () => {
    // The search ignores case, and would take a `*` for a wildcard.
    const found = await findAccounts({ realm, resolver, username: name });
    const account =
      found.find(({ user }) => user === name) ??
      found.find(({ user }) => user.toLowerCase() === name.toLowerCase());
    if (!account || !admin.may("tokenlist", [realm])) return { account };
    const { tokens } = await api.get<Tokens>("/token/", { ...toUserRef(account), pagesize: MAX_TOKENS });
    return { account, tokens, locks: await api.get<UserLock[]>("/lockout/users", { ...toUserRef(account) }) };
  }, [resolver]);
  const shown = load.result && "value" in load.result ? load.result.value.account : undefined;
  return (
    <>
      <Heading
        title={name}
        lead={shown && formatFullName(shown)}
        back={{ href: link("/users", { realm }), label: t.title }}
      />
      {shown?.status && <Notice tone="bad">{t.cannotLogIn(reasonText(`account_${shown.status}`))}</Notice>}
      <Loaded load={load}>
        {({ account, tokens, locks }) =>
          account ? (
            <Details {...{ admin, account, tokens, locks }} reload={load.reload} />
          ) : (
            <Empty icon="user" title={t.missing} />
          )
        }
      </Loaded>
      {load.result && !shown && admin.may("tokenlist", [realm]) && (
        <p>
          <a href={link("/tokens", { user: name, realm })}>{t.findTokens(name)}</a>
        </p>
      )}
    </>
  );
}
