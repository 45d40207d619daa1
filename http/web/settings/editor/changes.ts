// Saving, deleting and enabling. The API overwrites any item of the same name, so each first reads what is stored.
import { confirmFirst } from "../../widgets/dialog.js";
import { toast } from "../../widgets/toast.js";
import { fingerprint } from "./edit-state.js";
import { t } from "./editor.texts.js";
import type { AnyResourceKind, Draft, Item } from "./kind.js";

export function showOutcome(text: string, warnings: readonly string[] = []): void {
  if (warnings.length === 0) toast(text);
  else toast(`${text} ${t.but} ${warnings.slice(0, 3).join("; ")}`, "bad");
}

const warningsIn = (outcome: unknown): string[] => (Array.isArray(outcome) ? outcome.map(String) : []);

export async function save(kind: AnyResourceKind, draft: Draft, before: Item | undefined): Promise<void> {
  const all = await kind.list();
  const name = draft.name.toLowerCase();
  if (kind.reserved?.includes(draft.name)) throw new Error(t.reserved(draft.name));
  // The API lets event handlers share a name, and those that do already can still be saved.
  if (name !== before?.name.toLowerCase() && all.some((each) => each.name.toLowerCase() === name))
    throw new Error(t.taken(draft.name));
  if (before && fingerprint(all.find(({ id }) => id === before.id)?.values) !== fingerprint(before.values))
    throw new Error(t.changedMeanwhile);
  kind.check?.([...all.filter(({ id }) => id !== before?.id), draft]);
  showOutcome(t.saved(draft.name), await kind.save(draft));
}

export async function askToDelete(kind: AnyResourceKind, item: Item, then: () => void): Promise<void> {
  confirmFirst({
    title: t.deleteQuestion(item.name),
    text: [kind.words.deleting, ...((await kind.describeDeletion?.(item)) ?? [])].join(" "),
    action: t.delete,
    async run() {
      kind.check?.((await kind.list()).filter(({ id }) => id !== item.id));
      showOutcome(t.deleted(item.name), warningsIn(await kind.remove(item)));
      then();
    },
  });
}

export function askToSwitch(kind: AnyResourceKind, item: Item, then: () => void): void {
  const active = item.values.active !== true;
  confirmFirst({
    title: active ? t.enableQuestion(item.name) : t.disableQuestion(item.name),
    text: t.atOnce,
    action: active ? t.enable : t.disable,
    async run() {
      const switched = (each: Item): Item =>
        each.id === item.id ? { ...each, values: { ...each.values, active } } : each;
      kind.check?.((await kind.list()).map(switched));
      const warnings = warningsIn(await kind.setActive?.(item, active));
      if (warnings.length > 0) showOutcome(t.saved(item.name), warnings);
      then();
    },
  });
}
