import { readServerName } from "../../admin/eap/chain.js";
import { enableEap, findServedCertificate } from "../../admin/eap/enable.js";
import { PROFILE_METHOD_NAMES, writeProfiles } from "../../admin/eap/profiles/write.js";
import { Fault } from "../../engine/base/fault.js";
import { listCas } from "../../engine/ca/operations/authorities.js";
import type { Session } from "../screen.js";
import { form } from "../widgets/form.js";
import { alertLine, showMessage } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";
import { reportConfigEdit } from "./config-edit.js";

export async function enableEapDialog({ ui, operator }: Session): Promise<string> {
  await operator.unlock();
  const served = findServedCertificate(operator);
  const cas = (await operator.perform(listCas, {})).map(({ name }) => name);
  const enabled = await form(ui, {
    title: "Certificate for EAP",
    intro: [
      "This makes a certificate from Watchword's own CA, and turns EAP on. It also makes that CA if there is none.",
    ],
    fields: {
      name: {
        label: "Server name",
        value: (served && readServerName(served)) ?? "",
        isRequired: true,
        help: "Such as radius.example.com. Devices keep it, so choose one that will last.",
      },
      ca: { label: "CA", choices: cas, when: () => cas.length > 1 },
    },
    async submit({ name, ca }) {
      const options = { name, ca: cas.length > 1 ? ca : undefined };
      try {
        return await enableEap(operator, options);
      } catch (error) {
        if (!(error instanceof Fault && error.code === "already_exists")) throw error;
        await confirm(ui, "Replace the certificate", `${error.message}. Replace it anyway?`);
        return enableEap(operator, { ...options, replace: true });
      }
    },
  });
  return reportConfigEdit(ui, enabled);
}

export async function eapProfilesDialog({ ui, operator }: Session): Promise<string> {
  const { files, warnings } = await form(ui, {
    title: "Wi-Fi profiles",
    intro: ["They make Apple, Windows and Linux devices trust this server and no other."],
    fields: {
      ssid: { label: "Network (SSID)", isRequired: true },
      method: { label: "Method", choices: PROFILE_METHOD_NAMES, help: "ttls suits every kind of code." },
      output: { label: "Folder", isRequired: true, value: "wifi-profiles" },
    },
    submit: ({ ssid, method, output }) =>
      writeProfiles(operator, { ssid, output, method: PROFILE_METHOD_NAMES.find((it) => it === method) }),
  });
  await showMessage(ui, "Wi-Fi profiles", [
    ...files.map(({ path, use }) => `${path}: for ${use}`),
    ...warnings.map((text) => alertLine("warning", text)),
  ]);
  return "Wrote the profiles.";
}
