import { texts } from "../frame/texts.js";

export const t = texts(
  {
    groups: {
      configuration: "Configuration",
      connections: "Connections",
      machines: "Machines and certificates",
    },
    system: "System",
    systemLead: "An empty field has the default that it shows in grey.",
    document: "Document the configuration",
    saved: "The settings are saved.",
    unchanged: "Nothing was changed.",
    otherKeys: {
      section: "Further keys",
      description: "More questions or API keys, and keys that scripts keep here. An empty value removes one.",
    },
  },
  {
    groups: {
      configuration: "Konfiguration",
      connections: "Verbindungen",
      machines: "Rechner und Zertifikate",
    },
    system: "System",
    systemLead: "Für ein leeres Feld gilt die grau gezeigte Vorgabe.",
    document: "Konfiguration dokumentieren",
    saved: "Die Einstellungen sind gespeichert.",
    unchanged: "Es wurde nichts geändert.",
    otherKeys: {
      section: "Weitere Schlüssel",
      description:
        "Mehr Fragen oder API-Schlüssel, und Schlüssel, die Skripte hier ablegen. Ein leerer Wert entfernt einen.",
    },
  },
);
