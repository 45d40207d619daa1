import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatNumber } from "../frame/texts.js";
import { t } from "./widgets.texts.js";

export interface Column<Row> {
  /** Empty for a column of buttons. */
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** What `Sorting` calls it. */
  readonly sortBy?: string;
}

export interface Sorting {
  readonly by: string;
  readonly isDescending: boolean;
  readonly onSort: (by: string, isDescending: boolean) => void;
}

export interface Paging {
  /** From 1. */
  readonly page: number;
  readonly pageSize: number;
  /** Of the rows on all pages. */
  readonly total: number;
  readonly onPage: (page: number) => void;
}

export interface TableProps<Row> {
  /** For screen readers. */
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  /** Shown in place of a table without rows. */
  readonly empty: JSX.Element;
  /** For rows that are one page of the server's. */
  readonly paging?: Paging;
  readonly sorting?: Sorting;
}

export function Pager({ page, pageSize, total, onPage }: Paging): JSX.Element | null {
  const lastPage = Math.max(1, Math.ceil(total / pageSize));
  useEffect(() => {
    if (page > lastPage) onPage(lastPage);
  }, [page, lastPage]);
  if (lastPage === 1) return null;
  const [first, last] = [(page - 1) * pageSize + 1, Math.min(total, page * pageSize)];
  return (
    <div class="pager">
      <span class="muted" role="status">
        {t.range(formatNumber(first), formatNumber(last), formatNumber(total))}
      </span>
      <button type="button" aria-keyshortcuts="," disabled={page <= 1} onClick={() => onPage(page - 1)}>
        {t.previous}
      </button>
      <button
        type="button"
        aria-keyshortcuts="."
        disabled={page >= lastPage}
        onClick={() => onPage(page + 1)}
      >
        {t.next}
      </button>
    </div>
  );
}

function Head({
  title,
  sortBy,
  sorting,
}: {
  title: string;
  sortBy?: string;
  sorting?: Sorting;
}): JSX.Element {
  if (title === "") return <td />;
  if (!sorting || sortBy === undefined) return <th scope="col">{title}</th>;
  const order = sorting.by !== sortBy ? undefined : sorting.isDescending ? "descending" : "ascending";
  return (
    <th scope="col" aria-sort={order}>
      <button type="button" onClick={() => sorting.onSort(sortBy, order === "ascending")}>
        {title}
      </button>
    </th>
  );
}

/** On a phone each row becomes a block, headed by its first cell. */
export function Table<Row>({ label, columns, rows, empty, paging, sorting }: TableProps<Row>): JSX.Element {
  return (
    <>
      {rows.length === 0 ? (
        empty
      ) : (
        <div class="table">
          <table aria-label={label}>
            <thead>
              <tr>
                {columns.map(({ title, sortBy }) => (
                  <Head {...{ title, sortBy, sorting }} />
                ))}
              </tr>
            </thead>
            <tbody>
              {rows.map((row) => (
                <tr>
                  {columns.map(({ title, cell }) => (
                    <td data-title={title}>{cell(row)}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      {paging && <Pager {...paging} />}
    </>
  );
}

/** For a list that the server gives whole. */
export function PagedTable<Row>({
  rows,
  pageSize,
  ...table
}: TableProps<Row> & { pageSize: number }): JSX.Element {
  const [page, onPage] = useState(1);
  return (
    <Table
      {...table}
      rows={rows.slice((page - 1) * pageSize, page * pageSize)}
      paging={{ page, pageSize, total: rows.length, onPage }}
    />
  );
}
