import type { JSX } from "preact";
import { api } from "../frame/api.js";
import type { PageProps } from "../frame/page.js";
import { setQuery } from "../frame/router.js";
import { may, useSession } from "../frame/session.js";
import { Icon } from "../widgets/icon.js";
import { Heading } from "../widgets/layout.js";
import { useLoad } from "../widgets/load.js";
import { Search } from "../widgets/search.js";
import { Loaded } from "../widgets/states.js";
import type { Column } from "../widgets/table.js";
import { ActionButton } from "../widgets/toast.js";
import { askToAttach, type Attachment, attachmentColumns } from "./attachments.js";
import { t as editor } from "./editor/editor.texts.js";
import { Listing, TruncatedList } from "./kinds/cells.js";
import { t } from "./machines.texts.js";
import { hasConfigRight } from "./rights.js";

interface Machine {
  readonly id: string;
  readonly hostname: readonly string[];
  readonly ip: string | null;
  readonly resolver_name: string;
}

function MachineList({ search, onAttached }: { search: string; onAttached?: () => void }): JSX.Element {
  const load = useLoad(() => api.get<Machine[]>("/machine/", { any: search }), [search]);
  const columns: Column<Machine>[] = [
    { title: t.machine, cell: ({ hostname: [name], id }) => name ?? id },
    {
      title: t.aliases,
      cell: ({ hostname }) => hostname.length > 1 && <TruncatedList items={hostname.slice(1)} />,
    },
    { title: t.address, cell: ({ ip }) => ip },
    { title: t.resolver, cell: ({ resolver_name }) => resolver_name },
  ];
  if (onAttached)
    columns.push({
      title: t.token,
      cell: ({ id, hostname: [name = id], resolver_name: resolver }) => (
        <ActionButton run={() => askToAttach(onAttached, { name, machineid: id, resolver })}>
          {t.attach}
        </ActionButton>
      ),
    });
  return (
    <Loaded load={load}>
      {(rows) => (
        <Listing title={t.known} columns={columns} rows={rows} none={search ? editor.noMatch : t.none} />
      )}
    </Loaded>
  );
}

export function Machines({ query: { search = "" } }: PageProps): JSX.Element {
  const mayList = may(useSession(), "manage_machine_tokens");
  // It opens a machine, so an admin of some realms may only list and detach.
  const mayAttach = hasConfigRight("manage_machine_tokens");
  const attached = useLoad(async () => (mayList ? api.get<Attachment[]>("/machine/token") : []));
  const fits = ({ serial, hostname, machine_id: id }: Attachment): boolean =>
    `${serial} ${hostname ?? ""} ${id}`.toLowerCase().includes(search.toLowerCase());
  return (
    <>
      <Heading title={t.title} lead={t.lead}>
        {mayAttach && (
          <ActionButton class="primary" run={() => askToAttach(attached.reload)}>
            <Icon name="plus" />
            {t.attachToken}
          </ActionButton>
        )}
      </Heading>
      <div>
        <Search label={editor.search} value={search} onSearch={(text) => setQuery({ search: text })} />
      </div>
      {mayList && (
        <Loaded load={attached}>
          {(all) => (
            <Listing
              title={t.attached}
              columns={attachmentColumns(all, attached.reload, { withToken: true })}
              rows={all.filter(fits)}
              none={all.length === 0 ? t.noneAttached : editor.noMatch}
            />
          )}
        </Loaded>
      )}
      {hasConfigRight("machinelist") && (
        <MachineList search={search} onAttached={mayAttach ? attached.reload : undefined} />
      )}
    </>
  );
}
