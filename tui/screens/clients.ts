import { basename } from "node:path";
import {
  dropPreviousSecret,
  loadClients,
  removeClient,
  rotateClientSecret,
  setClientSecret,
} from "../../admin/radius/clients.js";
import { effectiveSettings } from "../../admin/radius/device-guide.js";
import { describeRotation, readRotation } from "../../admin/radius/rotation.js";
import type { Client } from "../../radius/clients/client.js";
import { clientSettingsDialog } from "../dialogs/client-settings.js";
import {
  addClientDialog,
  SECRET_FIELDS,
  showDeviceSettings,
  typedOrGeneratedSecret,
  unreachableLines,
} from "../dialogs/client.js";
import type { Screen, Session } from "../screen.js";
import { formatTime } from "../text/format.js";
import { form } from "../widgets/form.js";
import { DEVICE_LABELS } from "../text/labels.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

const formatAddresses = ({ networks }: Client): string => networks.join(", ");

async function changeSecret(session: Session, { name }: Client): Promise<string> {
  const { ui, operator } = session;
  const generated = await form(ui, {
    title: `New secret for ${name}`,
    fields: SECRET_FIELDS,
    async submit({ secret: typed }) {
      await confirm(
        ui,
        "Change a secret",
        `Change the secret of ${name}? It gets no answers until it has the new one.`,
      );
      const secret = typedOrGeneratedSecret(session, typed);
      await showWarnings(ui, await setClientSecret(operator, name, secret));
      return typed === "" ? secret : undefined;
    },
  });
  if (generated) await showDeviceSettings(session, name, generated);
  return `Changed the secret of ${name}.`;
}

async function rotate(session: Session, client: Client): Promise<string> {
  const { ui, operator } = session;
  const { name } = client;
  const rotation = await readRotation(operator, client);
  if (rotation) {
    const state = describeRotation(rotation, formatTime);
    await confirm(ui, "Finish a rotation", `The previous secret of ${name} ${state}. Remove it now?`);
    await showWarnings(ui, await dropPreviousSecret(operator, name));
    return `Removed the previous secret of ${name}.`;
  }
  const generated = await form(ui, {
    title: `Rotate the secret of ${name}`,
    intro: ["The old secret keeps working until you finish the rotation."],
    fields: SECRET_FIELDS,
    async submit({ secret: typed }) {
      const secret = typedOrGeneratedSecret(session, typed);
      await showWarnings(ui, await rotateClientSecret(operator, client, secret));
      return typed === "" ? secret : undefined;
    },
  });
  if (generated) await showDeviceSettings(session, name, generated);
  return `${name} has a new secret, and the previous one keeps working.`;
}

async function remove({ ui, operator }: Session, client: Client): Promise<string> {
  await confirm(
    ui,
    "Remove a client",
    `Remove ${client.name} at ${formatAddresses(client)}? It gets no more answers.`,
  );
  await showWarnings(ui, await removeClient(operator, client.name));
  return `Removed ${client.name}.`;
}

export const clientsScreen = (session: Session): Screen =>
  listScreen<Client>(session, {
    commands: "watchword client",
    // So that an edit of clients.conf by hand shows.
    refreshSeconds: 3,
    title: () => "RADIUS clients",
    async load() {
      const { clients, warnings } = await loadClients(session.operator);
      const inFolder = (text: string): string => text.replace(`${session.operator.folder.path}/`, "");
      return {
        items: clients.all,
        notes: [
          ...unreachableLines(session, clients.all),
          ...warnings.map((it) => alertLine("warning", inFolder(it))),
        ],
      };
    },
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      ADDRESSES: formatAddresses,
      DEVICE: (it) => it.device.profile.name,
      "MUST SIGN": (it) => it.requireMessageAuthenticator,
    },
    empty: "No device may ask yet. Press a to add a firewall, VPN gateway or switch.",
    details: (it) =>
      labelled([
        ["Addresses", formatAddresses(it)],
        ["Secret", `•••••••• (s shows it)${it.previous ? "; the previous one still works" : ""}`],
        [
          "Settings",
          effectiveSettings(it)
            .map(({ key, value }) => `${DEVICE_LABELS[key]}: ${value}`)
            .join("; "),
        ],
        ["Limit Proxy-State", it.limitProxyState],
        ["Written in", `${basename(it.location.file)}, line ${it.location.line}`],
      ]),
    actions: [session.action("a", "add", () => addClientDialog(session))],
    itemActions: (client) => [
      session.action("e", "settings", () => clientSettingsDialog(session, client)),
      session.action("s", "show secret", () => showDeviceSettings(session, client.name, client.secret)),
      session.action("n", "new secret", () => changeSecret(session, client)),
      session.action("o", client.previous ? "finish rotation" : "rotate", () => rotate(session, client)),
      session.action("x", "remove", () => remove(session, client)),
    ],
  });
