import type { JSX } from "preact";
import { api } from "../../frame/api.js";
import { formatNumber, formatTime } from "../../frame/texts.js";
import { Copyable } from "../../widgets/copyable.js";
import { openDialog, openForm } from "../../widgets/dialog.js";
import { Icon } from "../../widgets/icon.js";
import { Badge, Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { Empty, Loaded } from "../../widgets/states.js";
import { PagedTable } from "../../widgets/table.js";
import { ActionButton, toast } from "../../widgets/toast.js";
import type { AdminContext, AdminPageProps } from "../admin-context.js";
import { t as common } from "../desk.texts.js";
import { t as links } from "../enroll/links.texts.js";
import { UserLink, type UserRef } from "../links.js";
import { UserSuggestions } from "../suggestions.js";
import { t } from "./bypass.texts.js";

interface BypassCode extends Readonly<Record<"user" | "realm" | "expires" | "created_by", string>> {
  readonly state: keyof typeof t.states;
  readonly uses_left: number;
}

const TONES = { valid: "good", used_up: "neutral", expired: "neutral", locked: "bad" } as const;

/** Without `who`, it asks for the user. */
export function issueBypassCode(admin: AdminContext, who: UserRef | undefined, issued?: () => void): void {
  const realms = admin.realmsWith("bypasscode");
  openForm({
    title: t.issue,
    text: t.issueText,
    action: t.issue,
    schema: {
      properties: {
        ...(!who && {
          user: { title: common.user },
          realm: { title: common.realm, enum: realms, default: realms[0] },
        }),
        uses: { title: t.uses, type: "integer", minimum: 1, maximum: 1000, default: 1 },
        for: { title: links.valid, enum: Object.keys(links.spans), labels: links.spans, default: "12h" },
      },
      required: ["user", "realm", "uses", "for"],
    },
    children: !who && <UserSuggestions admin={admin} />,
    async submit(terms) {
      const { code, user, uses_left, expires } = await api.post<BypassCode & { code: string }>("/bypass", {
        ...admin.withTypedRealm(terms),
        ...who,
      });
      issued?.();
      openDialog(t.code, () => (
        <>
          <Copyable label={user} value={code.replace(/\d{4}(?=\d)/g, "$& ")} />
          <p>{t.how}</p>
          <p>
            {t.terms(uses_left, formatTime(expires))} {common.once}
          </p>
        </>
      ));
    },
  });
}

export function BypassCodes({ admin }: AdminPageProps): JSX.Element {
  const load = useLoad(() => api.get<BypassCode[]>("/bypass"));
  async function revoke({ user, realm }: BypassCode): Promise<void> {
    await api.delete("/bypass", { user, realm });
    toast(t.revoked);
    load.reload();
  }
  return (
    <>
      <Heading title={t.title} lead={t.lead}>
        <button class="primary" onClick={() => issueBypassCode(admin, undefined, load.reload)}>
          <Icon name="plus" />
          {t.issue}
        </button>
      </Heading>
      <Loaded load={load}>
        {(codes) => (
          <PagedTable
            label={t.title}
            rows={codes}
            pageSize={admin.session.user_page_size}
            empty={<Empty icon="message" title={t.none} />}
            columns={[
              { title: common.user, cell: ({ user, realm }) => <UserLink {...{ admin, user, realm }} /> },
              { title: t.state, cell: ({ state }) => <Badge tone={TONES[state]}>{t.states[state]}</Badge> },
              { title: t.usesLeft, cell: ({ uses_left }) => formatNumber(uses_left) },
              { title: t.until, cell: ({ expires }) => formatTime(expires) },
              { title: t.issuedBy, cell: ({ created_by }) => created_by },
              {
                title: t.action,
                cell: (code) =>
                  code.state === "valid" && <ActionButton run={() => revoke(code)}>{t.revoke}</ActionButton>,
              },
            ]}
          />
        )}
      </Loaded>
    </>
  );
}
