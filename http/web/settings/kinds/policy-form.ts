import { api, getCached } from "../../frame/api.js";
import { session } from "../../frame/session.js";
import { lookUp } from "../../frame/texts.js";
import type { FieldSchema, Schema, Values } from "../../widgets/schema.js";
import { linesField } from "../controls/lines.js";
import { type Option, pickerField } from "../controls/picker.js";
import { NAME } from "../editor/editor.js";
import { t as editor } from "../editor/editor.texts.js";
import { DESCRIPTION, type Variant } from "../editor/kind.js";
import { hasConfigRight } from "../rights.js";
import { loadForms, mergeSchemas } from "../setting-specs.js";
import { t as kinds } from "./kinds.texts.js";
import { t } from "./policies.texts.js";
import { conditionsField } from "./policy-conditions.js";

interface ActionRecord {
  readonly type: "bool" | "int" | "str";
  readonly desc: string;
  readonly syntax?: string;
  readonly value?: readonly string[];
}

type Actions = Readonly<Record<string, ActionRecord>>;
type Known = Readonly<Record<"realm" | "resolver" | "adminrealm", readonly string[]>>;

function describeOther(action: string): string | undefined {
  if (/^!./.test(action)) return t.exclusion;
  return /[*|[(]/.test(action) ? t.pattern : undefined;
}

function toPickerOption([name, { type, desc, syntax, value }]: [string, ActionRecord]): Option {
  const field: FieldSchema = value ? { enum: value } : { placeholder: syntax };
  return { name, description: desc, field: type === "bool" ? undefined : field };
}

function buildSchema(scope: string, actions: Actions, known: Known): Schema {
  const hasRights = scope === "admin" || scope === "user";
  const options = Object.entries(actions).map(toPickerOption);
  const action = hasRights
    ? {
        description: t.rightsHint,
        describeOther,
        options: [{ name: "*", description: t.everyRight }, ...options],
      }
    : { options };
  const section = t.conditions;
  const list = (name: keyof typeof t.lists, suggestions?: readonly string[]): FieldSchema =>
    linesField({ ...t.lists[name], placeholder: t.any, section, suggestions });
  const properties: Schema["properties"] = {
    priority: {
      title: kinds.priority,
      description: t.priorityHint,
      type: "integer",
      minimum: 1,
      default: 1,
      section: editor.general,
    },
    active: { title: editor.active, type: "boolean", default: true, section: editor.general },
    action: pickerField({ title: t.actions, ...action }),
    ...(scope === "admin" && {
      adminuser: list("adminuser"),
      adminrealm: list("adminrealm", known.adminrealm),
    }),
    realm: list("realm", known.realm),
    resolver: list("resolver", known.resolver),
    user: list("user"),
    client: list("client"),
    user_agents: list("user_agents"),
    time: { ...t.time, placeholder: t.always, section },
    ...(scope !== "admin" && { check_all_resolvers: { ...t.allResolvers, type: "boolean", section } }),
    user_case_insensitive: { ...t.anyCase, type: "boolean", section },
    conditions: conditionsField(),
  };
  return mergeSchemas(DESCRIPTION, { properties, required: ["priority"] });
}

async function loadKnown(): Promise<Known> {
  const namesAt = async (route: string): Promise<string[]> =>
    hasConfigRight("resolverread") ? Object.keys(await api.get<object>(route)) : [];
  const [realm, resolver, adminrealm] = await Promise.all([
    namesAt("/realm/"),
    namesAt("/resolver/"),
    getCached<string[]>("/realm/superuser"),
  ]);
  return { realm, resolver, adminrealm };
}

/** A template with every right is for the one who uses it, not for all admins. */
function forMyself(): Values {
  const { username = "", realm = "" } = session.value ?? {};
  return { adminuser: [username], adminrealm: realm === "" ? [] : [realm] };
}

/** An empty policy for each scope, and the templates. */
export async function policyVariants(): Promise<Variant[]> {
  const [catalogue, { policy_templates: templates }, known] = await Promise.all([
    getCached<Record<string, Actions>>("/policy/defs"),
    loadForms(),
    loadKnown(),
  ]);
  const inScope = (type: string): Pick<Variant, "type" | "schema"> => {
    const schema = buildSchema(type, catalogue[type] ?? {}, known);
    return { type, schema: () => schema };
  };
  return [
    ...Object.keys(catalogue).map((scope) => ({
      ...inScope(scope),
      ...{ name: scope, title: lookUp(t.scopes, scope) ?? scope, group: t.empty },
      description: lookUp(t.scopeHints, scope),
    })),
    ...templates.map(({ name, title, description, scope, action }) => ({
      ...inScope(scope),
      ...{ name: `template-${name}`, title, description, group: t.templates },
      preset: { [NAME]: name, action: new Map(Object.entries(action)), ...("*" in action && forMyself()) },
    })),
  ];
}
