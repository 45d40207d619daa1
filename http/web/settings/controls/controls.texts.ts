import { texts } from "../../frame/texts.js";

export const t = texts(
  {
    kept: "Stored. Type to replace it.",
    willGo: "It is removed on saving.",
    remove: (title: string) => `Remove the stored value of ${title}`,
    newName: "Name of a further entry",
    add: "Add",
    addItem: (item: string) => `Add ${item}`,
    searchIn: (title: string) => `Search: ${title}`,
    onlyChosen: (count: number) => `Only the chosen (${count})`,
    valueOf: (name: string) => `Value of ${name}`,
    nothing: "There is nothing to choose here.",
  },
  {
    kept: "Gespeichert. Eine Eingabe ersetzt es.",
    willGo: "Wird beim Speichern entfernt.",
    remove: (title) => `Gespeicherten Wert von ${title} entfernen`,
    newName: "Name eines weiteren Eintrags",
    add: "Hinzufügen",
    addItem: (item) => `${item} hinzufügen`,
    searchIn: (title) => `Suchen: ${title}`,
    onlyChosen: (count) => `Nur die gewählten (${count})`,
    valueOf: (name) => `Wert von ${name}`,
    nothing: "Hier gibt es nichts zu wählen.",
  },
);
