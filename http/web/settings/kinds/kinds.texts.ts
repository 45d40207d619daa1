import { texts } from "../../frame/texts.js";

export const t = texts(
  {
    more: (count: number) => `and ${count} more`,
    location: "Looks in",
    priority: "Priority",
    resolvers: {
      title: "Resolvers",
      lead: "The directories, databases and files in which users are found.",
      add: "Add a resolver",
      none: "There is no resolver yet. Add one, and then put it into a realm.",
      type: "Type",
      deleting:
        "Its settings are lost. One that is in a realm, or whose users own tokens, cannot be deleted.",
    },
    parted: {
      title: "Users would lose their tokens",
      text: "They cannot log in until their tokens are rebound. Rebind only if the same names are the same people.",
      cancel: "Cancel",
      keep: "Save only",
      rebind: "Save and rebind",
    },
    realms: {
      title: "Realms",
      lead: "A realm joins resolvers. Users log in as name@realm, or by name alone in the default realm.",
      add: "Add a realm",
      none: "There is no realm yet, so nobody can log in.",
      deleting:
        "Its users can no longer log in, and their custom attributes are deleted. Their tokens stay, and work again if the realm is defined anew.",
      deletingDefault:
        "It is the default realm. Logins by name alone fail until you make a realm the default, even if you define this one anew.",
      namedBy: (policies: string) => `These policies name it, and stay as they are: ${policies}.`,
      resolversHint: "The one with the lowest number is asked first, and those without a priority last.",
      inOrder: "Asked in order",
      empty: "No resolver",
      leftOut: (name: string) => `the resolver ${name} no longer exists`,
      default: "Default realm",
      isDefault: "Default",
      makeDefault: {
        title: (name: string) => `Make ${name} the default realm?`,
        text: "From now on, logins that name no realm are looked up there.",
        action: "Make default",
      },
      noDefault: {
        title: (name: string) => `End ${name} as the default realm?`,
        text: "Logins that name no realm will fail.",
        action: "Unset",
      },
    },
    policies: {
      title: "Policies",
      lead: "How logins are checked, and who may do what.",
      add: "Add a policy",
      none: "There is no policy, so the defaults hold and every admin may do everything.",
      type: "Scope",
      deleting: "It ends at once. If no policy for admins or for users stays active, they may do everything.",
    },
    events: {
      title: "Event handlers",
      lead: "What happens after a login or a change: a mail, a webhook, a change to a token.",
      add: "Add a handler",
      none: "There is no event handler yet.",
      type: "Handler",
      deleting: "What it has not sent yet is dropped too.",
    },
    machineResolvers: {
      title: "Machine resolvers",
      lead: "The files and directories in which client machines are found.",
      add: "Add a machine resolver",
      none: "There is no machine resolver yet.",
      type: "Type",
      deleting: "Its settings are lost. One whose machines have tokens attached cannot be deleted.",
    },
    cas: {
      title: "CAs",
      lead: "The certificate authorities that issue certificate tokens.",
      add: "Add a CA",
      none: "There is no CA yet.",
      deleting:
        "Its private key is lost for good. One with certificates that are still valid cannot be deleted.",
    },
    smtpServers: {
      title: "SMTP servers",
      lead: "They send codes, links and notifications. The system settings say which one sends codes.",
      add: "Add an SMTP server",
      none: "There is no SMTP server, so no mail can be sent.",
      deleting: "Its settings and password are lost. One that is in use cannot be deleted.",
    },
    smsGateways: {
      title: "SMS gateways",
      lead: "They send codes and notifications. The system settings say which one sends codes.",
      add: "Add a gateway",
      none: "There is no gateway, so no SMS can be sent.",
      type: "Type",
      deleting: "Its settings and keys are lost. One that is in use cannot be deleted.",
      others: {
        section: "Fields of the request",
        description:
          "Their values may hold {phone} and {otp}; any other is kept secret. The name header.NAME makes a header. An empty value removes a field.",
      },
    },
    radiusServers: {
      title: "RADIUS servers",
      lead: "Other servers that check logins, for the policy passthru and for RADIUS tokens.",
      add: "Add a RADIUS server",
      none: "No other RADIUS server is defined.",
      deleting: "Its secret is lost, and tokens that it checks stop working.",
    },
    privacyideaServers: {
      title: "privacyIDEA servers",
      lead: "Other Watchword or privacyIDEA servers, for remote tokens and for federation.",
      add: "Add a server",
      none: "No other server is defined.",
      deleting: "Tokens that it checks stop working.",
    },
  },
  {
    more: (count) => `und ${count} weitere`,
    location: "Sucht in",
    priority: "Priorität",
    resolvers: {
      title: "Resolver",
      lead: "Die Verzeichnisse, Datenbanken und Dateien, in denen Benutzer stehen.",
      add: "Resolver anlegen",
      none: "Es gibt noch keinen Resolver. Legen Sie einen an und nehmen Sie ihn in einen Realm auf.",
      type: "Typ",
      deleting:
        "Seine Einstellungen gehen verloren. Gehört er zu einem Realm oder haben seine Benutzer Token, lässt er sich nicht löschen.",
    },
    parted: {
      title: "Benutzer würden ihre Token verlieren",
      text: "Sie können sich erst wieder anmelden, wenn ihre Token neu gebunden sind. Binden Sie nur neu, wenn dieselben Namen dieselben Personen sind.",
      cancel: "Abbrechen",
      keep: "Nur speichern",
      rebind: "Speichern und neu binden",
    },
    realms: {
      title: "Realms",
      lead: "Ein Realm fasst Resolver zusammen. Benutzer melden sich als name@realm an, im Standard-Realm nur mit dem Namen.",
      add: "Realm anlegen",
      none: "Es gibt noch keinen Realm, daher kann sich niemand anmelden.",
      deleting:
        "Seine Benutzer können sich nicht mehr anmelden, und ihre eigenen Attribute werden gelöscht. Ihre Token bleiben und gelten wieder, wenn der Realm neu angelegt wird.",
      deletingDefault:
        "Er ist der Standard-Realm. Anmeldungen nur mit dem Namen scheitern, bis Sie einen Realm zum Standard machen, auch wenn Sie diesen neu anlegen.",
      namedBy: (policies) => `Diese Richtlinien nennen ihn und bleiben unverändert: ${policies}.`,
      resolversHint: "Der mit der niedrigsten Zahl wird zuerst gefragt, die ohne Priorität zuletzt.",
      inOrder: "Der Reihe nach gefragt",
      empty: "Kein Resolver",
      leftOut: (name) => `den Resolver ${name} gibt es nicht mehr`,
      default: "Standard-Realm",
      isDefault: "Standard",
      makeDefault: {
        title: (name) => `${name} zum Standard-Realm machen?`,
        text: "Anmeldungen ohne Realm werden von nun an dort gesucht.",
        action: "Zum Standard machen",
      },
      noDefault: {
        title: (name) => `${name} nicht mehr als Standard-Realm nutzen?`,
        text: "Anmeldungen ohne Realm schlagen dann fehl.",
        action: "Aufheben",
      },
    },
    policies: {
      title: "Richtlinien",
      lead: "Wie Anmeldungen geprüft werden, und wer was darf.",
      add: "Richtlinie anlegen",
      none: "Es gibt keine Richtlinie; die Vorgaben gelten, und jeder Admin darf alles.",
      type: "Bereich",
      deleting:
        "Sie endet sofort. Bleibt für Admins oder für Benutzer keine Richtlinie aktiv, dürfen diese alles.",
    },
    events: {
      title: "Ereignis-Handler",
      lead: "Was nach einer Anmeldung oder Änderung geschieht: eine Mail, ein Webhook, eine Änderung am Token.",
      add: "Handler anlegen",
      none: "Es gibt noch keinen Ereignis-Handler.",
      type: "Handler",
      deleting: "Was er noch nicht gesendet hat, entfällt ebenfalls.",
    },
    machineResolvers: {
      title: "Rechner-Resolver",
      lead: "Die Dateien und Verzeichnisse, in denen Client-Rechner stehen.",
      add: "Rechner-Resolver anlegen",
      none: "Es gibt noch keinen Rechner-Resolver.",
      type: "Typ",
      deleting:
        "Seine Einstellungen gehen verloren. Sind seinen Rechnern Token zugeordnet, lässt er sich nicht löschen.",
    },
    cas: {
      title: "CAs",
      lead: "Die Zertifizierungsstellen, die Zertifikats-Token ausstellen.",
      add: "CA anlegen",
      none: "Es gibt noch keine CA.",
      deleting:
        "Ihr privater Schlüssel geht für immer verloren. Hat sie noch gültige Zertifikate, lässt sie sich nicht löschen.",
    },
    smtpServers: {
      title: "SMTP-Server",
      lead: "Sie senden Codes, Links und Benachrichtigungen. Welcher die Codes sendet, steht in den Systemeinstellungen.",
      add: "SMTP-Server anlegen",
      none: "Es gibt keinen SMTP-Server, daher lässt sich keine Mail senden.",
      deleting:
        "Seine Einstellungen und sein Passwort gehen verloren. Ist er in Gebrauch, lässt er sich nicht löschen.",
    },
    smsGateways: {
      title: "SMS-Gateways",
      lead: "Sie senden Codes und Benachrichtigungen. Welches die Codes sendet, steht in den Systemeinstellungen.",
      add: "Gateway anlegen",
      none: "Es gibt kein Gateway, daher lässt sich keine SMS senden.",
      type: "Typ",
      deleting:
        "Seine Einstellungen und Schlüssel gehen verloren. Ist es in Gebrauch, lässt es sich nicht löschen.",
      others: {
        section: "Felder der Anfrage",
        description:
          "Ihre Werte können {phone} und {otp} enthalten; jeder andere bleibt geheim. Der Name header.NAME ergibt einen Header. Ein leerer Wert entfernt ein Feld.",
      },
    },
    radiusServers: {
      title: "RADIUS-Server",
      lead: "Andere Server, die Anmeldungen prüfen, für die Richtlinie passthru und für RADIUS-Token.",
      add: "RADIUS-Server anlegen",
      none: "Es ist kein anderer RADIUS-Server eingetragen.",
      deleting: "Sein Geheimnis geht verloren, und Token, die er prüft, funktionieren nicht mehr.",
    },
    privacyideaServers: {
      title: "privacyIDEA-Server",
      lead: "Andere Watchword- oder privacyIDEA-Server, für Remote-Token und zur Föderation.",
      add: "Server anlegen",
      none: "Es ist kein anderer Server eingetragen.",
      deleting: "Token, die er prüft, funktionieren nicht mehr.",
    },
  },
);
