import { adviseOnUserStore } from "../../admin/users/store-advice.js";
import { Fault } from "../../engine/base/fault.js";
import { shortType } from "../../engine/users/index.js";
import { listRealms } from "../../engine/users/operations/realms.js";
import {
  CENSORED,
  deleteResolver,
  listResolvers,
  type ResolverView,
  testResolver,
} from "../../engine/users/operations/resolvers.js";
import { addResolverDialog, chooseKind, editResolverDialog, showPassed } from "../dialogs/resolver.js";
import type { Screen, Session } from "../screen.js";
import { styledSpan } from "../terminal/cells.js";
import { resolverLabel } from "../text/labels.js";
import { listScreen } from "../widgets/list-screen.js";
import { labelled } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

interface ResolverRow {
  readonly resolver: ResolverView;
  readonly realms: readonly string[];
}

async function add(session: Session): Promise<string> {
  const name = await addResolverDialog(session, await chooseKind(session));
  return `Added ${name}. Now put it in a realm.`;
}

async function test(session: Session, { name }: ResolverView): Promise<void> {
  const { works, description } = await session.operator.perform(testResolver, { name });
  if (!works)
    throw new Fault("bad_configuration", `${name}: ${description}`, {
      hint: adviseOnUserStore(name, description),
    });
  await showPassed(session, name, description);
}

async function remove({ ui, operator }: Session, { name }: ResolverView): Promise<string> {
  await confirm(ui, "Delete a resolver", `Delete the resolver ${name}, with its settings?`);
  await operator.perform(deleteResolver, { name });
  return `Deleted ${name}.`;
}

export const resolversScreen = (session: Session): Screen =>
  listScreen<ResolverRow>(session, {
    commands: "watchword resolver",
    title: () => "Resolvers",
    async load() {
      const realms = await session.operator.perform(listRealms, {});
      const listRealmNames = ({ name }: ResolverView): string[] =>
        realms.filter(({ resolvers }) => resolvers.some((it) => it.name === name)).map((it) => it.name);
      const resolvers = await session.operator.perform(listResolvers, {});
      return { items: resolvers.map((resolver) => ({ resolver, realms: listRealmNames(resolver) })) };
    },
    getKey: (it) => it.resolver.name,
    columns: {
      NAME: (it) => it.resolver.name,
      TYPE: (it) => shortType(it.resolver.type),
      REALMS: (it) => it.realms.join(", ") || styledSpan("warning", "none, so its users cannot log in"),
    },
    empty: "A resolver says where the users are. Press a to add one.",
    details({ resolver: { settings } }) {
      const lines = labelled(
        Object.entries(settings).map(([key, value]) => [
          resolverLabel(key),
          value === CENSORED ? "••••••••" : value,
        ]),
      );
      return lines.length > 0 ? lines : ["It has no settings."];
    },
    actions: [session.action("a", "add", () => add(session))],
    itemActions: ({ resolver }) => [
      session.action("e", "edit", () => editResolverDialog(session, resolver)),
      session.action("t", "test", () => test(session, resolver)),
      session.action("x", "delete", () => remove(session, resolver)),
    ],
  });
