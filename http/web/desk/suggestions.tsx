import type { JSX } from "preact";
import { useEffect, useId, useRef, useState } from "preact/hooks";

import type { AdminContext } from "./admin-context.js";
import { formatFullName, searchAccounts } from "./users/account.js";

const PAUSE_MS = 300;
export const SUGGESTED = 8;

/** A value, or a value and what it is known by. */
type Suggestion = string | readonly [value: string, label: string];

interface SuggestionsProps {
  readonly field: string;
  readonly find: (text: string, form: FormData) => Promise<readonly Suggestion[]>;
}

/** Inside a `Form`: offers completions for one of its fields. Without them the field works as well. */
export function Suggestions({ field, find }: SuggestionsProps): JSX.Element {
  const [found, setFound] = useState<readonly Suggestion[]>([]);
  const [list, id] = [useRef<HTMLDataListElement>(null), useId()];
  useEffect(() => {
    const form = list.current?.closest("form");
    const input = form?.elements.namedItem(field);
    if (!form || !(input instanceof HTMLInputElement)) return undefined;
    let timer: number | undefined;
    const ask = (): void =>
      void find(input.value.trim(), new FormData(form)).then(setFound, () => setFound([]));
    const onInput = (): void => {
      clearTimeout(timer);
      if (input.value.trim() !== "") timer = setTimeout(ask, PAUSE_MS);
    };
    input.setAttribute("list", id);
    input.addEventListener("input", onInput);
    return () => {
      clearTimeout(timer);
      input.removeEventListener("input", onInput);
    };
  }, [field]);
  return (
    <datalist ref={list} id={id}>
      {found.map((each) =>
        typeof each === "string" ? <option value={each} /> : <option value={each[0]} label={each[1]} />,
      )}
    </datalist>
  );
}

/** For a form with the fields `user` and `realm`. */
export function UserSuggestions({ admin }: { admin: AdminContext }): JSX.Element | null {
  if (!admin.may("userlist") || admin.session.search_on_enter) return null;
  async function find(text: string, form: FormData): Promise<Suggestion[]> {
    const { accounts } = await searchAccounts({
      text,
      realm: form.get("realm") ?? undefined,
      limit: SUGGESTED,
    });
    return accounts.map((account) => [account.user, formatFullName(account)]);
  }
  return <Suggestions field="user" find={find} />;
}
