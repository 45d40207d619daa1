import { adminWith, type Page } from "../frame/page.js";
import { EditPage, NewPage } from "./editor/editor.js";
import type { Item, ResourceKind } from "./editor/kind.js";
import { ListPage } from "./editor/list.js";
import { cas } from "./kinds/cas.js";
import { eventHandlers } from "./kinds/events.js";
import { smsGateways } from "./kinds/gateways.js";
import { policies } from "./kinds/policies.js";
import { realms } from "./kinds/realms.js";
import { machineResolvers, userResolvers } from "./kinds/resolvers.js";
import { privacyideaServers, radiusServers, smtpServers } from "./kinds/servers.js";
import { serviceIds, tokenGroups } from "./kinds/token-groups.js";
import { Machines } from "./machines.js";
import { t as machines } from "./machines.texts.js";
import { t } from "./pages.texts.js";
import { configuresWith } from "./rights.js";
import { System } from "./system.js";

function buildPages<Stored extends Item>(kind: ResourceKind<Stored>, group: string, key?: string): Page[] {
  const { path, icon, words, access, rights } = kind;
  return [
    {
      path,
      title: words.title,
      access,
      menu: { icon, group, key },
      component: (props) => <ListPage kind={kind} {...props} />,
    },
    {
      path: `${path}/new`,
      title: words.add,
      access: (session) => access(session) && configuresWith(rights.write)(session),
      component: (props) => <NewPage kind={kind} {...props} />,
    },
    {
      path: `${path}/edit/:id`,
      title: words.title,
      access,
      component: (props) => <EditPage kind={kind} {...props} />,
    },
  ];
}

const { groups } = t;

export const settingsPages: readonly Page[] = [
  ...buildPages(userResolvers, groups.configuration),
  ...buildPages(realms, groups.configuration, "r"),
  ...buildPages(policies, groups.configuration, "p"),
  ...buildPages(eventHandlers, groups.configuration),
  ...buildPages(tokenGroups, groups.configuration),
  ...buildPages(serviceIds, groups.configuration),
  {
    path: "/settings/system",
    title: t.system,
    component: System,
    access: configuresWith("configread", "system_documentation"),
    menu: { icon: "settings", group: groups.configuration, key: "s" },
  },
  ...buildPages(smtpServers, groups.connections),
  ...buildPages(smsGateways, groups.connections),
  ...buildPages(radiusServers, groups.connections),
  ...buildPages(privacyideaServers, groups.connections),
  {
    path: "/settings/machines",
    title: machines.title,
    component: Machines,
    access: (session) =>
      configuresWith("machinelist")(session) || adminWith("manage_machine_tokens")(session),
    menu: { icon: "monitor", group: groups.machines, key: "m" },
  },
  ...buildPages(machineResolvers, groups.machines),
  ...buildPages(cas, groups.machines),
];
