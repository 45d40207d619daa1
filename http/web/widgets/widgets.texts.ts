import { texts } from "../frame/texts.js";

export const t = texts(
  {
    loading: "Loading…",
    retry: "Try again",
    cancel: "Cancel",
    close: "Close",
    save: "Save",
    optional: "optional",
    more: "More settings",
    mismatch: "The two entries differ.",
    previous: "Previous",
    next: "Next",
    range: (first: string, last: string, total: string) => `${first}–${last} of ${total}`,
    copy: "Copy",
    copied: "Copied",
  },
  {
    loading: "Wird geladen …",
    retry: "Erneut versuchen",
    cancel: "Abbrechen",
    close: "Schließen",
    save: "Speichern",
    optional: "optional",
    more: "Weitere Einstellungen",
    mismatch: "Die beiden Eingaben sind verschieden.",
    previous: "Zurück",
    next: "Weiter",
    range: (first, last, total) => `${first}–${last} von ${total}`,
    copy: "Kopieren",
    copied: "Kopiert",
  },
);
