import { texts } from "../frame/texts.js";

export const t = texts(
  {
    own: "My details",
    title: "Custom attributes",
    key: "Attribute",
    value: "Value",
    add: "Add an attribute",
    edit: "Edit",
    remove: "Delete",
    removeText: (key: string) => `The attribute ${key} will be deleted.`,
    none: "There are no custom attributes.",
  },
  {
    own: "Meine Angaben",
    title: "Eigene Attribute",
    key: "Attribut",
    value: "Wert",
    add: "Attribut hinzufügen",
    edit: "Bearbeiten",
    remove: "Löschen",
    removeText: (key) => `Das Attribut ${key} wird gelöscht.`,
    none: "Es gibt keine eigenen Attribute.",
  },
);
