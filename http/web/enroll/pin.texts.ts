import { texts } from "../frame/texts.js";

export const t = texts(
  {
    pin: "Choose a PIN",
    again: "The PIN again",
    purpose: "You type it together with your token at each login.",
    min: (length: number) => `At least ${length} characters.`,
    max: (length: number) => `At most ${length} characters.`,
    classes: { c: "a letter", n: "a digit", s: "a special character" },
    needs: (classes: string) => `It needs ${classes}.`,
    nothingElse: "Nothing else is allowed.",
    without: (classes: string) => `It must not contain ${classes}.`,
    only: (characters: string) => `Only these characters are allowed: ${characters}`,
  },
  {
    pin: "PIN wählen",
    again: "PIN wiederholen",
    purpose: "Sie geben sie bei jeder Anmeldung zusammen mit dem Token ein.",
    min: (length) => `Mindestens ${length} Zeichen.`,
    max: (length) => `Höchstens ${length} Zeichen.`,
    classes: { c: "einen Buchstaben", n: "eine Ziffer", s: "ein Sonderzeichen" },
    needs: (classes) => `Sie braucht ${classes}.`,
    nothingElse: "Anderes ist nicht erlaubt.",
    without: (classes) => `Sie wird abgelehnt, wenn sie ${classes} enthält.`,
    only: (characters) => `Nur diese Zeichen sind erlaubt: ${characters}`,
  },
);
