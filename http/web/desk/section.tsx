import type { ComponentChildren, JSX } from "preact";
import { useId } from "preact/hooks";

interface SectionProps {
  readonly title: string;
  /** A link or a button beside the title. */
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

/** A card on a page that has several. A table in it reaches to its edges. */
export function Section({ title, aside, children }: SectionProps): JSX.Element {
  const id = useId();
  return (
    <section class="card stack section" aria-labelledby={id}>
      <div class="heading">
        <h2 id={id}>{title}</h2>
        {aside && <div class="actions">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

export const None = ({ text }: { text: string }): JSX.Element => <p class="muted">{text}</p>;
