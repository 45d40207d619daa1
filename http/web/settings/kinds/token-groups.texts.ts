import { texts } from "../../frame/texts.js";

export const t = texts(
  {
    tokenGroups: {
      title: "Token groups",
      lead: "A policy's condition can ask whether a token is in a group. Choose a token's groups on its page.",
      add: "Add a token group",
      none: "There is no token group yet.",
      deleting: "A group that still has tokens cannot be deleted.",
    },
    serviceIds: {
      title: "Service ids",
      lead: "The services for which an application password can be made.",
      add: "Add a service id",
      none: "There is no service id yet.",
      deleting: "It is no longer offered. Tokens for this service go on working.",
    },
  },
  {
    tokenGroups: {
      title: "Token-Gruppen",
      lead: "Die Bedingung einer Richtlinie kann fragen, ob ein Token in einer Gruppe ist. Seine Gruppen wählen Sie auf seiner Seite.",
      add: "Token-Gruppe anlegen",
      none: "Es gibt noch keine Token-Gruppe.",
      deleting: "Eine Gruppe, die noch Token hat, lässt sich nicht löschen.",
    },
    serviceIds: {
      title: "Dienst-IDs",
      lead: "Die Dienste, für die ein Anwendungspasswort erstellt werden kann.",
      add: "Dienst-ID anlegen",
      none: "Es gibt noch keine Dienst-ID.",
      deleting: "Sie wird nicht mehr angeboten. Token für diesen Dienst gelten weiter.",
    },
  },
);
