import { texts } from "./texts.js";

export const t = texts(
  {
    notAllowed: (right: string) =>
      `Your account may not do this here. An admin can allow it with the right ${right}.`,
    noUser: "There is no user of this name in this realm.",
    noToken: "There is no such token.",
    revoked: "This token is revoked, so it cannot be changed.",
    assigned: (serial: string) => `The token ${serial} already belongs to a user.`,
    missing: (field: string) => `Please fill in “${field}”.`,
    keys: "The server's keys are locked, or its HSM does not answer.",
    outage: "The service is unavailable at the moment. Please try again shortly.",
    outages: {
      directory: "The user store or directory does not answer. Please try again shortly.",
      delivery: "The message could not be sent. Please try again shortly.",
      upstream: "The other server does not answer. Please try again shortly.",
      database: "The database does not answer. Please try again shortly.",
    },
  },
  {
    notAllowed: (right) =>
      `Ihr Konto darf das hier nicht. Ein Admin kann es mit dem Recht ${right} erlauben.`,
    noUser: "In diesem Realm gibt es keinen Benutzer mit diesem Namen.",
    noToken: "Diesen Token gibt es nicht.",
    revoked: "Dieser Token ist widerrufen und lässt sich nicht mehr ändern.",
    assigned: (serial) => `Der Token ${serial} gehört schon einem Benutzer.`,
    missing: (field) => `Bitte füllen Sie „${field}“ aus.`,
    keys: "Die Schlüssel des Servers sind gesperrt, oder sein HSM antwortet nicht.",
    outage: "Der Dienst ist gerade nicht verfügbar. Bitte versuchen Sie es gleich noch einmal.",
    outages: {
      directory:
        "Die Benutzerquelle oder das Verzeichnis antwortet nicht. Bitte versuchen Sie es gleich noch einmal.",
      delivery: "Die Nachricht ließ sich nicht senden. Bitte versuchen Sie es gleich noch einmal.",
      upstream: "Der andere Server antwortet nicht. Bitte versuchen Sie es gleich noch einmal.",
      database: "Die Datenbank antwortet nicht. Bitte versuchen Sie es gleich noch einmal.",
    },
  },
);
