// Every text that users read, in German.
import type { Author, NoticeTexts } from "../notices.js";
import type { RolloutTexts } from "../rollout.js";
import type * as English from "./en.js";

export const name = "Deutsch";
export const locale = "de-DE";

export const rejects: typeof English.rejects = {
  unusable_request: "Die Anfrage lässt sich nicht prüfen.",
  unknown_user: "Diesen Benutzer gibt es in diesem Realm nicht.",
  unknown_token: "Der Token wurde nicht gefunden.",
  account_disabled: "Das Konto ist deaktiviert.",
  account_expired: "Das Konto ist abgelaufen.",
  account_locked: "Das Konto ist gesperrt.",
  sign_in_disabled: "Die Anmeldung ist für diesen Benutzer abgeschaltet.",
  no_token: "Dem Benutzer ist kein Token zugewiesen",
  rollout_overdue:
    "Die Frist zum Einrichten eines Tokens ist abgelaufen. Öffnen Sie Ihre Einladung, oder fragen Sie den Helpdesk.",
  token_unbound: "Die Token des Benutzers sind nicht auffindbar. Bitte fragen Sie einen Administrator.",
  token_disabled: "Der Token ist deaktiviert",
  token_revoked: "Das ist nicht möglich, weil der Token widerrufen ist",
  token_half_enrolled: "Der Token ist noch nicht fertig eingerichtet",
  token_used_up: "Der Token ist aufgebraucht",
  token_locked: "Der Token ist nach zu vielen Fehlversuchen gesperrt",
  token_not_valid_now: "Der Token ist zurzeit nicht gültig",
  token_idle: "Die letzte erfolgreiche Anmeldung liegt zu lange zurück.",
  token_lost: "Der Token ist deaktiviert",
  bypass_ended: "Falsche PIN",
  wrong_pin: "Falsche PIN",
  wrong_code: "Falscher Code",
  code_reused: "Falscher Code. Er wurde schon benutzt",
  clock_skew: "Falscher Code",
  wrong_password: "Falsche PIN",
  password_expired:
    "Ihr Passwort ist abgelaufen. Ändern Sie es, und melden Sie sich dann mit einem neuen Code an.",
  password_must_change:
    "Ihr Passwort muss geändert werden. Ändern Sie es, und melden Sie sich dann mit einem neuen Code an.",
  outside_logon_hours: "Ihr Konto darf sich zu dieser Zeit nicht anmelden.",
  workstation_not_allowed: "Ihr Konto darf sich von hier aus nicht anmelden.",
  no_address:
    "Der Code lässt sich nicht senden, weil der Benutzer keine Telefonnummer oder E-Mail-Adresse hat.",
  upstream_rejected: "Dem Benutzer ist kein Token zugewiesen",
  unknown_challenge: "Falsche PIN",
  wrong_answer: "Die Antwort ist falsch.",
  pin_refused: "Die neue PIN ist nicht erlaubt.",
  answer_pending: "Die Anfrage ist noch nicht beantwortet.",
  approval_declined: "Die Anmeldung wurde am Telefon abgelehnt.",
  approval_timeout: "Die Anmeldung wurde am Telefon nicht rechtzeitig bestätigt.",
  approval_paused:
    "Zu viele Anmeldungen wurden am Telefon nicht bestätigt. Bitte versuchen Sie es später erneut.",
  superseded: "Eine neuere Anfrage hat diese ersetzt.",
  cannot_challenge: "Mit diesem Token ist die Anmeldung hier nicht möglich.",
  code_sent: "Ein Code wurde gesendet. Melden Sie sich damit erneut an.",
  too_many_challenges: "Zu viele Anfragen sind offen. Bitte versuchen Sie es später erneut.",
  too_many_messages: "Zu viele Codes wurden gesendet. Bitte versuchen Sie es später erneut.",
  too_many_failures: "Zu viele fehlgeschlagene Anmeldungen.",
  locked_out: "Zu viele fehlgeschlagene Anmeldungen. Bitte versuchen Sie es später erneut.",
  source_blocked:
    "Zu viele fehlgeschlagene Anmeldungen von dieser Adresse. Bitte versuchen Sie es später erneut.",
  too_many_successes: "Zu viele erfolgreiche Anmeldungen.",
  api_key_required: "Es wurde kein gültiger API-Schlüssel übergeben.",
  not_authorized: "Mit diesem Token ist die Anmeldung nicht erlaubt.",
  wrong_realm: "Der Realm ist hier nicht erlaubt.",
  outside_group: "Der Benutzer ist in keiner Gruppe, die hier verlangt wird.",
  needs_pap: "Dieses Passwort lässt sich nur mit PAP prüfen.",
  certificate_refused: "Das Zertifikat wird nicht angenommen.",
  resumption_ended: "Die frühere Anmeldung lässt sich nicht mehr fortsetzen.",
  monitor_probe: "Der Server arbeitet.",
  monitor_refused: "Das Monitoring-Konto wurde abgelehnt.",
  policy_condition: "Eine Bedingung einer Richtlinie lässt sich nicht prüfen.",
  policy_conflict: "Richtlinien widersprechen sich.",
};

export const messages: typeof English.messages = {
  enterCode: "Bitte geben Sie den Code ein: ",
  enterBypassCode: "Bitte geben Sie Ihren Ersatzcode ein: ",
  enterMailedCode: "Geben Sie den Code aus der E-Mail ein:",
  enterSmsCode: "Geben Sie den Code aus der SMS ein:",
  enterNextCode: "Bitte geben Sie den nächsten Code ein, um Ihren Token zu synchronisieren",
  enterPositions: "Bitte geben Sie die Stellen {positions} Ihres Geheimnisses ein.",
  answerChallenge: "Bitte beantworten Sie die Challenge {question}",
  scanToLogIn: "Bitte scannen Sie den QR-Code",
  usePasskey: "Bitte melden Sie sich mit Ihrem Passkey an.",
  useWebAuthnKey: "Bitte bestätigen Sie mit Ihrem Sicherheitsschlüssel ({name})",
  useU2fKey: "Bitte bestätigen Sie mit Ihrem U2F-Schlüssel ({name})",
  confirmOnPhone: "Bitte bestätigen Sie die Anmeldung auf Ihrem Telefon.",
  press: "Bitte drücken Sie: {choice}",
  enterPhonesCode: "Geben Sie dann den Code ein, den Ihr Telefon zeigt.",
  codeOrPhone: "Geben Sie einen Code ein, oder OK für Ihr Telefon.",
  codeWorksToo: "Ein Code Ihres Tokens geht auch.",

  enterNewPin: "Bitte geben Sie eine neue PIN ein",
  repeatNewPin: "Bitte geben Sie die neue PIN noch einmal ein",
  pinsDiffer: "Die PINs stimmen nicht überein",
  pinIsEmpty: "Die PIN darf nicht leer sein",
  newPinIsEmpty: "Die neue PIN darf nicht leer sein",
  newPinIsOld: "Die neue PIN muss sich von der alten unterscheiden",
  pinIsDue:
    "Ihre PIN muss geändert werden. Ändern Sie sie, und melden Sie sich dann mit einem neuen Code an.",
  pinTooShort: "Die PIN muss mindestens {length} Zeichen haben",
  pinTooLong: "Die PIN darf höchstens {length} Zeichen haben",
  pinOnlyOf: "Die PIN darf nur diese Zeichen enthalten: {characters}",
  pinWithout: "In der PIN ist nicht erlaubt: {phrase}",
  pinOnlyWith: "Jedes Zeichen der PIN muss {phrase} sein",
  pinLacks: "In der PIN fehlt {phrase}",
  letter: "ein Buchstabe",
  digit: "eine Ziffer",
  special: "ein Sonderzeichen",

  choosePin: "Bitte wählen Sie eine PIN für Ihren neuen Token",
  enterAddress: "Bitte geben Sie Ihre neue E-Mail-Adresse ein.",
  enterNumber: "Bitte geben Sie Ihre neue Telefonnummer ein.",
  openLink: "Richten Sie Ihren Token unter {url} ein, dann tippen Sie hier ok.",
  skipLink: "Für später tippen Sie {word}.",
  registerPasskey: "Bitte bestätigen Sie die Einrichtung mit Ihrem Passkey.",
  scanAndEnter: "Bitte scannen Sie den QR-Code, und geben Sie den Code aus der App ein.",
  notEveryApp:
    "Microsoft Authenticator zeigt für diesen Token womöglich falsche Codes. Verwenden Sie eine App wie FreeOTP oder Aegis.",
  scanToEnroll: "Bitte scannen Sie den QR-Code.",
  cannotSkip: "Diese Einrichtung lässt sich nicht überspringen.",

  denied: "Zugriff verweigert",
  failed: "Die Anmeldung ist fehlgeschlagen.",
  wrongCredentials: "Falscher Name oder falsches Passwort",
  notAuthorized: "Die Anmeldung ist unter diesen Bedingungen nicht erlaubt.",
  typeNotAllowed: "Mit dieser Art von Token ist die Anmeldung nicht erlaubt.",
  failureLimit: "Nur {count} fehlgeschlagene Anmeldungen in {span} sind erlaubt",
  successLimit: "Nur {count} erfolgreiche Anmeldungen in {span} sind erlaubt",

  linkIsOver: "Dieser Link ist falsch, schon benutzt oder abgelaufen.",
  linkOverused: "Dieser Link wurde zu oft benutzt. Bitte versuchen Sie es später erneut.",
  noTokenWaits: "Es wartet kein Token. Öffnen Sie den Link noch einmal.",
  addressNeeded: "{field}: wird gebraucht, weil das Konto keine solche Angabe hat",
  registrationClosed: "Die Registrierung ist nicht geöffnet.",
  addressMayNotRegister: "Diese E-Mail-Adresse darf sich nicht registrieren.",
  tooManyRequests: "Zu viele Anfragen von dieser Adresse. Bitte versuchen Sie es später erneut.",
  tooManyMessages: "Zu viele Nachrichten wurden gesendet. Bitte versuchen Sie es später erneut.",
  tooManyWrongCodes: "Zu viele falsche Codes. Bitte versuchen Sie es später erneut.",
  tooManyEnrollments: "Sie haben heute zu viele Token eingerichtet. Bitte versuchen Sie es morgen erneut.",
  userTokenLimit: "Die erlaubte Zahl solcher Token für diesen Benutzer ist erreicht.",
  realmTokenLimit: "Die erlaubte Zahl von Token in diesem Realm ist erreicht.",
  needsDescription: "Ein Token der Art {type} braucht eine Beschreibung.",
  needsAnswers: "Bitte geben Sie mindestens {count} Antworten an.",
  tokenChanged: "Der Token {serial} wurde gerade geändert",
  tokenNotWaiting: "Der Token {serial} wartet nicht auf einen ersten Code",
  tokenValidityEnded: "Die Gültigkeit des Tokens {serial} ist abgelaufen",
  noCodeSent: "Für den Token {serial} wurde kein Code gesendet",
  onlyAdminReplaces: "Nur ein Administrator kann einen Token ersetzen, mit dem keine Anmeldung möglich ist.",
  onlyAdminRekeys: "Nur ein Administrator darf einem Hardware-Token einen neuen Schlüssel geben.",
  onlyAdminChanges: "Nur ein Administrator darf das Feld {field} ändern.",
  codesGoThere:
    "Ihre Codes im Realm {realm} gehen an diese Adresse. Ändern Sie sie dort, oder fragen Sie Ihren Helpdesk.",
  noAddress: "Für {login} ist das Feld {field} nicht ausgefüllt",
  keyRegistrationExpired: "Die Zeit für die Einrichtung ist abgelaufen",
  keyRefused: "Der Sicherheitsschlüssel wurde abgelehnt ({why})",
  passkeyRefused: "Der Passkey wurde abgelehnt ({why})",
  keyNotAllowed: "Eine Richtlinie erlaubt diesen Schlüssel nicht ({why}).",
  u2fKeyNotAllowed: "Eine Richtlinie erlaubt diesen Schlüssel nicht.",

  notAnAddress: "muss eine Adresse wie name@example.com sein",
  notANumber: "muss eine Telefonnummer wie +49 171 3920012 sein",
  notAName: "darf bis zu 64 Buchstaben, Ziffern, '_', '.' und '-' haben",
  notAnSshKey:
    "muss ein öffentlicher Schlüssel wie in einer .pub-Datei sein, etwa 'ssh-ed25519 AAAA… Kommentar'",
  addressNotAllowed: "eine Richtlinie erlaubt diese Adresse nicht",
  tooShort: "muss mindestens {count} Zeichen haben",

  tooLong: "darf höchstens {count} Zeichen haben",
  isEmpty: "darf nicht leer sein",
  isMalformed: "hat nicht die erwartete Form",
  hasControlCharacter: "enthält ein Steuerzeichen",
  cannotBeStored: "enthält ein Zeichen, das sich nicht speichern lässt",
  inField: "{field}: {phrase}",
  either: "{phrase1} oder {phrase2}",
  both: "{phrase1} und {phrase2}",
};

export const sent: typeof English.sent = {
  codeSubject: "Ihr Einmalcode",
  pinSubject: "Ihre PIN",
  pin: (serial, pin) => `Die PIN Ihres Tokens ${serial} ist ${pin}`,
  linkSubject: "Richten Sie Ihren Token ein",
  link: (login, url, end) =>
    [
      `Ihr Konto ${login} braucht für die Anmeldung einen Token. Öffnen Sie diesen Link, um ihn einzurichten:`,
      url,
      `Es dauert etwa zwei Minuten. Der Link gilt einmal, bis ${end}.`,
      "Geben Sie ihn nicht weiter: Wer ihn öffnet, erhält Ihren Token.",
    ].join("\n\n"),
  resetSubject: "Ihr Passwort zurücksetzen",
  reset: (login, url) =>
    [
      `Jemand möchte das Passwort von ${login} zurücksetzen. Wenn Sie das waren, öffnen Sie innerhalb einer Stunde diesen Link:`,
      url,
      "Andernfalls tun Sie nichts, und Ihr Passwort bleibt, wie es ist.",
    ].join("\n\n"),
  registrationSubject: "Ihre Registrierung",
  registration: (login, code, days) =>
    `Ihr Registrierungscode ist ${code}\n\nMelden Sie sich als ${login} an. Geben Sie im Passwortfeld Ihr Passwort und direkt dahinter diesen Code ein, ohne Leerzeichen. Der Code gilt einmal, innerhalb von ${days} Tagen.`,
  signInAt: (url) => `Hier melden Sie sich an: ${url}`,
  nameIsTaken: (login) => `Der Name ${login} lässt sich nicht registrieren. Bitte wählen Sie einen anderen.`,
  pushQuestion: (login, client, address) =>
    `Möchten Sie die Anmeldung${login && ` von ${login}`}${client && ` an ${client}`}${address && ` (Adresse ${address})`} bestätigen?`,
  event: "Die Aktion {action} wurde am {date} um {time} am Token {serial} von {username} ausgeführt.",
  codeOnPhone: "Geben Sie diesen Code ein, um sich anzumelden",
};

const CHANGES = {
  added: "wurde hinzugefügt",
  replaced: "wurde durch einen neuen ersetzt",
  enabled: "wurde aktiviert",
  disabled: "wurde deaktiviert",
  removed: "wurde entfernt",
  pin_set: "hat eine neue PIN",
  address_changed: "sendet seine Codes jetzt an eine andere Adresse",
};
const FIELDS = {
  email: "E-Mail-Adresse",
  mobile: "Mobilnummer",
  phone: "Telefonnummer",
  password: "Passwort",
};
const AUTHORS = {
  user: "von jemandem, der unter Ihrem Namen angemeldet war,",
  link: "von jemandem, der einen für Sie erstellten Link hatte,",
  admin: "von einem Administrator",
  automatic: "von einer automatischen Regel",
};
const ADVICE =
  "Wenn Sie das erwartet haben, ist nichts zu tun. Wenn nicht, wenden Sie sich bitte sofort an Ihren Helpdesk.";

const describeAuthor = ({ role, address }: Author, time: string): string =>
  `Die Änderung wurde am ${time} ${AUTHORS[role]} vorgenommen${address ? ` (Adresse ${address})` : ""}.`;

const FACTORS = { password: "Ihr Passwort", pin: "Ihre PIN" };

export const notices: NoticeTexts = {
  password_known: ({ factor, locked, address }, { login, time }) => ({
    subject: `Jemand kennt möglicherweise ${FACTORS[factor]}`,
    paragraphs: [
      `Jemand hat mehrmals versucht, sich als ${login} anzumelden, und dabei ${FACTORS[factor]} richtig, den Code aber falsch eingegeben. Der letzte Versuch war am ${time}${address ? ` (Adresse ${address})` : ""}.`,
      ...locked.map((serial) => `Ihr Token ${serial} ist jetzt gesperrt. Ihr Helpdesk kann ihn entsperren.`),
      `Wenn Sie das nicht waren, ändern Sie bitte sofort ${FACTORS[factor]} und wenden Sie sich an Ihren Helpdesk.`,
    ],
  }),
  push_reported: ({ client, address }, { login, time }) => ({
    subject: "Jemand kennt Ihr Passwort",
    paragraphs: [
      `Am ${time} haben Sie auf eine Anmeldung als ${login} an ${client}${address ? ` (Adresse ${address})` : ""} mit „Das war ich nicht“ geantwortet. Die Anmeldung wurde abgelehnt.`,
      "Ihr Telefon wird erst gefragt, wenn Passwort oder PIN richtig waren. Bitte ändern Sie sofort Ihr Passwort oder Ihre PIN und wenden Sie sich an Ihren Helpdesk.",
    ],
  }),
  user_reported_push: ({ user, client, address }, { time }) => ({
    subject: `Jemand kennt das Passwort von ${user}`,
    paragraphs: [
      `Am ${time} hat ${user} auf eine Anmeldung an ${client} mit „Das war ich nicht“ geantwortet. Die Anmeldung wurde abgelehnt.`,
      "Ein Telefon wird erst gefragt, wenn der erste Faktor richtig war. Jemand anderes kennt also das Passwort oder die PIN dieses Kontos. Bitte lassen Sie das ändern.",
      address
        ? `Die Anmeldung kam von ${address}. Diese Adresse ist jetzt für einen Tag gesperrt; 'watchword lockout list' zeigt die gesperrten Adressen.`
        : "Die Anmeldung kam ohne eigene Adresse, daher ist keine Adresse gesperrt.",
    ],
  }),
  bypass_issued: ({ uses, until, admin }, { login, time }) => ({
    subject: "Für Sie wurde ein Ersatzcode ausgestellt",
    paragraphs: [
      `Am ${time} hat der Administrator ${admin} einen Ersatzcode für Ihr Konto ${login} ausgestellt. Er ersetzt Ihren Token bei ${uses === 1 ? "einer Anmeldung" : `${uses} Anmeldungen`}, bis ${until}.`,
      ADVICE,
    ],
  }),
  token_changed: ({ changes, by }, { login, time }) => ({
    subject: "Ihre Token wurden geändert",
    paragraphs: [
      `Die Token, mit denen Sie sich als ${login} anmelden, wurden geändert:`,
      changes
        .map(({ change, serial, type }) => `- Der Token ${serial} (${type}) ${CHANGES[change]}.`)
        .join("\n"),
      describeAuthor(by, time),
      ADVICE,
    ],
  }),
  contact_changed: ({ fields, by }, { login, time }) => ({
    subject: "Ihr Konto wurde geändert",
    paragraphs: [
      `In Ihrem Konto ${login} wurde geändert: ${fields.map((field) => FIELDS[field]).join(", ")}.`,
      describeAuthor(by, time),
      ADVICE,
    ],
  }),
};

export const rollout: RolloutTexts = {
  subjects: {
    invitation: "Richten Sie Ihre Zwei-Faktor-Anmeldung ein",
    reminder: "Erinnerung: Richten Sie Ihre Zwei-Faktor-Anmeldung ein",
    overdue: "Richten Sie die Zwei-Faktor-Anmeldung ein, um sich anmelden zu können",
  },
  greeting: (name) => `Guten Tag ${name},`,
  openings: {
    invitation: ({ login, deadline }) =>
      `Ihr Konto ${login} erhält einen zweiten Schritt bei der Anmeldung, damit ein gestohlenes Passwort nicht genügt. Bitte richten Sie ihn bis zum ${deadline} ein. Danach können Sie sich ohne ihn nicht mehr anmelden.`,
    reminder: ({ login, deadline }) =>
      `Sie haben den zweiten Anmeldeschritt für Ihr Konto ${login} noch nicht eingerichtet. Bitte tun Sie das bis zum ${deadline}. Danach können Sie sich ohne ihn nicht mehr anmelden.`,
    overdue: ({ login, deadline }) =>
      `Seit dem ${deadline} braucht Ihr Konto ${login} einen zweiten Schritt bei der Anmeldung. Sobald Sie ihn eingerichtet haben, können Sie sich anmelden.`,
  },
  beforeLink: "Es dauert etwa zwei Minuten. Öffnen Sie diesen Link:",
  afterLink: ({ expires }) =>
    `Der Link gilt, bis Sie fertig sind, längstens bis zum ${expires}. Geben Sie ihn nicht weiter: Wer ihn öffnet, kann den zweiten Schritt für Ihr Konto einrichten.`,
  help: (helpDesk) => `Hilfe erhalten Sie hier: ${helpDesk}`,
  timeLeft: (deadline, left) => `Richten Sie Ihre Zwei-Faktor-Anmeldung bis zum ${deadline} ein (${left}).`,
  timeOver: (deadline) =>
    `Seit dem ${deadline} brauchen Sie eine Zwei-Faktor-Anmeldung. Bitte richten Sie sie ein.`,
};

export const approver: typeof English.approver = {
  isItYou: "Melden Sie sich gerade an?",
  notification: (login, client, address) =>
    [login, client && `bei ${client}`, address && `von ${address}`].filter(Boolean).join(" "),
  who: "Konto",
  where: "Anmeldung bei",
  from: "Von der Adresse",
  when: "Zeit",
  unknown: "Nicht bekannt",
  approve: "Ja, bestätigen",
  choose: "Tippen Sie zum Bestätigen auf das, was die Anmeldung zeigt:",
  decline: "Ablehnen",
  report: "Das war ich nicht",
  moreWaiting: (count) =>
    count === 1 ? "Eine weitere Anmeldung wartet." : `${count} weitere Anmeldungen warten.`,
  typeCode: "Geben Sie zum Abschluss diesen Code bei der Anmeldung ein.",
  outcomes: {
    added: { title: "Dieses Telefon ist bereit", text: "Ihre nächste Anmeldung bestätigen Sie hier." },
    approve: { title: "Bestätigt", text: "Sie können zur Anmeldung zurückkehren." },
    decline: { title: "Abgelehnt", text: "Die Anmeldung wurde abgewiesen." },
    report: {
      title: "Abgewiesen und gemeldet",
      text: "Jemand kennt Ihr Passwort oder Ihre PIN. Bitte ändern Sie das jetzt.",
    },
    wrong_choice: {
      title: "Das war nicht die richtige Wahl",
      text: "Die Anmeldung wurde abgewiesen. Falls es Ihre war, beginnen Sie bitte von vorn.",
    },
    closed: {
      title: "Zu spät",
      text: "Diese Anmeldung wartet nicht mehr. Ihre Antwort blieb ohne Wirkung.",
    },
  },
  close: "Schließen",
  tryAgain: "Erneut versuchen",
  proceed: "Weiter",
  nothingWaits: "Keine Anmeldung wartet",
  cannotCheck: "Anmeldungen sind nicht abrufbar",
  accounts: "Konten",
  noAccounts: "Noch kein Konto",
  add: "Konto hinzufügen",
  howToAdd: "Scannen Sie Ihren QR-Code mit der Kamera dieses Telefons, oder fügen Sie seinen Link hier ein.",
  pasteLink: "Einrichtungslink",
  notALink: "Das ist kein Einrichtungslink. Bitte kopieren Sie ihn vollständig.",
  remove: (login) => `${login} entfernen`,
  removeQuestion: (login) =>
    `${login} entfernen? Dieses Telefon kann die Anmeldungen des Kontos dann nicht mehr bestätigen.`,
  unusable: "Dieser Token ist deaktiviert, gesperrt oder abgelaufen. Bitte fragen Sie Ihren Helpdesk.",
  setUpTitle: "Anmeldungen auf diesem Telefon bestätigen",
  setUpLead: (login) => `Wenn sich ${login} anmeldet, fragt dieses Telefon, ob Sie es sind.`,
  allowNext: "Bitte erlauben Sie im nächsten Schritt Mitteilungen, damit es klingeln kann.",
  lockNext:
    "Ihr Telefon fragt gleich nach Fingerabdruck, Gesicht oder Displaysperre und nennt das vielleicht Passkey.",
  setUp: "Dieses Telefon einrichten",
  install: "App zum Startbildschirm hinzufügen",
  allow: "Mitteilungen erlauben",
  notRinging: {
    default:
      "Dieses Telefon klingelt nur, wenn Sie Mitteilungen erlauben. Öffnen Sie bis dahin die App bei jeder Anmeldung.",
    denied:
      "Mitteilungen sind blockiert. Erlauben Sie sie in den Einstellungen, oder öffnen Sie die App bei jeder Anmeldung.",
    unsupported: "Dieser Browser kann nicht klingeln. Öffnen Sie die App bei jeder Anmeldung.",
    granted: "Mitteilungen ließen sich nicht einrichten. Öffnen Sie vorerst die App bei jeder Anmeldung.",
  },
  homeScreen: "Legen Sie die App zuerst auf den Home-Bildschirm",
  homeScreenWhy: "Ein iPhone oder iPad klingelt nur für Apps auf dem Home-Bildschirm.",
  tapShare: "Tippen Sie auf „Teilen“, eventuell im Menü des Browsers.",
  tapAdd: "Wählen Sie „Zum Home-Bildschirm“. Fehlt das, öffnen Sie diese Seite zuerst in Safari.",
  openIt: "Öffnen Sie Watchword auf dem Home-Bildschirm. Dort geht die Einrichtung weiter.",
  alreadyThere:
    "Ist die App schon auf dem Home-Bildschirm, oder fragt sie nach einem Einrichtungslink? Dann kopieren Sie den Link und fügen ihn in der App ein.",
  copyLink: "Einrichtungslink kopieren",
  copied: "Kopiert",
  needsHttps: "Diese App funktioniert nur über HTTPS. Bitte informieren Sie Ihren Helpdesk.",
  problems: {
    unreachable: "Der Server ist nicht erreichbar. Ist dieses Telefon online?",
    unavailable: "Der Server kann gerade nicht antworten. Bitte versuchen Sie es erneut.",
    link_invalid: "Dieser Einrichtungslink ist verbraucht oder abgelaufen. Sie brauchen einen neuen QR-Code.",
    unknown_phone:
      "Dieser Eintrag wurde gelöscht oder ersetzt und gilt nicht mehr. Sie können ihn entfernen.",
    wrong_time: "Die Uhr dieses Telefons geht falsch.",
    repeated: "Der Server kennt diese Nachricht schon. Bitte versuchen Sie es erneut.",
    unknown_service: "Ihre Organisation erlaubt den Mitteilungsdienst dieses Browsers nicht.",
    lock_failed:
      "Die Displaysperre hat nicht bestätigt. Prüfen Sie, ob eine eingerichtet ist, und versuchen Sie es erneut.",
    lock_missing:
      "Diese Anmeldung verlangt die Displaysperre, die dieses Konto nicht nutzt. Richten Sie es neu ein.",
  },
};

export const pages: typeof English.pages = {};
