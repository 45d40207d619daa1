import type { ComponentChildren, JSX } from "preact";
import type { PageProps } from "../../frame/page.js";
import { go, link, redirect } from "../../frame/router.js";
import { Heading } from "../../widgets/layout.js";
import { useLoad } from "../../widgets/load.js";
import { asText, type FieldSchema, type Schema, type Values } from "../../widgets/schema.js";
import { Empty, Loaded } from "../../widgets/states.js";
import { ActionButton } from "../../widgets/toast.js";
import { hasConfigRight } from "../rights.js";
import { mergeSchemas } from "../setting-specs.js";
import { askToDelete, save } from "./changes.js";
import { Chooser } from "./chooser.js";
import { KEPT } from "./edit-state.js";
import { t } from "./editor.texts.js";
import {
  type AnyResourceKind,
  type Draft,
  findVariant,
  type Item,
  type ResourceKind,
  type Variant,
} from "./kind.js";
import { type FormResult, StoredForm } from "./stored-form.js";
import { TestButton } from "./tester.js";

/** The form's key for the item's name. It has a space, so that no setting's key can collide with it. */
export const NAME = "own name";

export const IDENTIFIER: FieldSchema = { pattern: "\\w[\\w.\\-]*", maxLength: 64, description: t.nameHint };

function nameSchema({ hasFreeName }: AnyResourceKind, isNew: boolean): Schema {
  if (!isNew && !hasFreeName) return { properties: {} };
  const field = { ...(hasFreeName ? { maxLength: 64 } : IDENTIFIER), title: t.name, section: t.general };
  return { properties: { [NAME]: field }, required: [NAME] };
}

interface EditorProps {
  readonly kind: AnyResourceKind;
  readonly variant: Variant;
  /** Left out: a new one, which begins with `start`. */
  readonly item?: Item;
  readonly start?: Values;
}

function Editor({ kind, variant, item, start }: EditorProps): JSX.Element {
  function toDraft({ values: { [NAME]: name, ...values } }: FormResult): Draft {
    return { id: item?.id, name: asText(name ?? item?.name), type: variant.type, values };
  }
  return (
    <StoredForm
      schema={(values) => mergeSchemas(nameSchema(kind, !item), variant.schema(values))}
      stored={item ? { ...item.values, [NAME]: item.name } : { ...start }}
      others={variant.others}
      isReadOnly={!hasConfigRight(kind.rights.write)}
      submit={async (result) => {
        await save(kind, toDraft(result), item);
        go(kind.path);
      }}
      cancel={() => go(kind.path)}
      buttons={(result) => <TestButton kind={kind} variant={variant} draft={toDraft(result)} />}
    />
  );
}

function EditorHeading(props: {
  kind: AnyResourceKind;
  title: string;
  lead?: string;
  children?: ComponentChildren;
}): JSX.Element {
  const { kind, ...heading } = props;
  return <Heading {...heading} back={{ href: link(kind.path), label: kind.words.title }} />;
}

const withoutSecrets = (values: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== KEPT));

export function NewPage({ kind, query: { from, copy } }: { kind: AnyResourceKind } & PageProps): JSX.Element {
  const load = useLoad(() => Promise.all([kind.list(), kind.variants()]));
  return (
    <Loaded load={load}>
      {([items, variants]) => {
        const offered = variants.filter(({ isHidden }) => !isHidden);
        const model = items.find(({ id }) => id === copy);
        const chosen = offered.find(({ name }) => name === from || offered.length === 1);
        const variant = model ? findVariant(variants, model) : chosen;
        return (
          <>
            <EditorHeading kind={kind} title={kind.words.add} lead={variant ? variant.title : t.choose} />
            {variant ? (
              <Editor
                key={`${variant.name} ${model?.id ?? ""}`}
                kind={kind}
                variant={variant}
                start={model ? withoutSecrets(model.values) : variant.preset}
              />
            ) : (
              <Chooser path={`${kind.path}/new`} variants={offered} />
            )}
          </>
        );
      }}
    </Loaded>
  );
}

export function EditPage<Stored extends Item>({
  kind,
  params,
}: { kind: ResourceKind<Stored> } & PageProps): JSX.Element {
  const { Details, rights } = kind;
  const load = useLoad(() => Promise.all([kind.list(), kind.variants()]));
  return (
    <Loaded load={load}>
      {([items, variants]) => {
        const item = items.find(({ id }) => id === params.id);
        const variant = item && findVariant(variants, item);
        if (!variant)
          return (
            <>
              <EditorHeading kind={kind} title={params.id ?? ""} />
              <Empty icon={kind.icon} title={t.gone} />
            </>
          );
        return (
          <>
            <EditorHeading kind={kind} title={item.name} lead={variant.title}>
              {kind.canBeCopied && hasConfigRight(rights.write) && (
                <a class="button" href={link(`${kind.path}/new`, { copy: item.id })}>
                  {t.copy}
                </a>
              )}
              {hasConfigRight(rights.delete) && (
                <ActionButton class="danger" run={() => askToDelete(kind, item, () => redirect(kind.path))}>
                  {t.delete}
                </ActionButton>
              )}
            </EditorHeading>
            {Details && <Details item={item} reload={load.reload} />}
            <Editor kind={kind} variant={variant} item={item} />
          </>
        );
      }}
    </Loaded>
  );
}
