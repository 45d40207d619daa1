import { texts } from "../frame/texts.js";

export const t = texts(
  {
    title: "Recent logins",
    lead: "If you see one that was not you, tell your help desk at once.",
    none: "There are no logins yet",
    when: "When",
    result: "Result",
    where: "Where",
    token: "Token",
    here: "These pages",
    outcomes: { ACCEPT: "Accepted", REJECT: "Refused" },
  },
  {
    title: "Letzte Anmeldungen",
    lead: "Wenn Sie eine sehen, die nicht von Ihnen stammt, melden Sie es sofort dem Helpdesk.",
    none: "Es gibt noch keine Anmeldungen",
    when: "Wann",
    result: "Ergebnis",
    where: "Wo",
    token: "Token",
    here: "Diese Seiten",
    outcomes: { ACCEPT: "Angenommen", REJECT: "Abgelehnt" },
  },
);
