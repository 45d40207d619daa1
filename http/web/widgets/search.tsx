import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

const PAUSE_MS = 300;

interface SearchProps {
  readonly label: string;
  readonly value: string;
  readonly onSearch: (text: string) => void;
  /** Otherwise it searches at each pause in the typing. */
  readonly waitsForEnter?: boolean;
}

export function Search({ label, value, onSearch, waitsForEnter }: SearchProps): JSX.Element {
  const [text, setText] = useState(value);
  useEffect(() => setText((typed) => (typed.trim() === value ? typed : value)), [value]);
  useEffect(() => {
    if (waitsForEnter || text.trim() === value) return undefined;
    const timer = setTimeout(() => onSearch(text.trim()), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  function onSubmit(event: Event): void {
    event.preventDefault();
    onSearch(text.trim());
  }
  return (
    <form class="search" role="search" aria-label={label} onSubmit={onSubmit}>
      <input
        type="search"
        aria-label={label}
        aria-keyshortcuts="/"
        placeholder={label}
        autocapitalize="none"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
    </form>
  );
}
