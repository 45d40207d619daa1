import { texts } from "../frame/texts.js";

export const t = texts(
  {
    totp: { name: "Authenticator app", about: "Your phone shows a new code every few seconds." },
    hotp: { name: "Counter-based app", about: "Your phone shows a new code at each tap (HOTP)." },
    approver: { name: "Approve on your phone", about: "Your phone asks at each login, and you tap Yes." },
    push: { name: "privacyIDEA Authenticator", about: "You approve each login in that app." },
    passkey: { name: "Passkey", about: "You log in with your finger, face or device PIN, in a browser." },
    webauthn: { name: "Security key", about: "A FIDO2 key, for logins in a browser." },
    sms: { name: "Text message", about: "A code is sent to your phone at each login." },
    email: { name: "Email", about: "A code is mailed to you at each login." },
    paper: { name: "Paper list", about: "Printed codes, for when you have no phone at hand." },
    tan: { name: "TAN list", about: "Printed codes that you can use in any order, each one once." },
    daypassword: {
      name: "Day password",
      about: "The privacyIDEA Authenticator app shows a code that you can use until it changes.",
    },
    indexedsecret: {
      name: "Secret text",
      about: "At each login you type a few characters of a secret text.",
    },
    applspec: {
      name: "Application password",
      about: "For a program that cannot ask for a code, such as a mail program.",
    },
    service: "Service",
    others: {
      pw: "Temporary password",
      spass: "PIN only",
      registration: "Registration code",
      hardware: "Hardware token",
    },
  },
  {
    totp: { name: "Authenticator-App", about: "Ihr Telefon zeigt laufend einen neuen Code." },
    hotp: {
      name: "Zählerbasierte App",
      about: "Ihr Telefon zeigt bei jedem Tippen einen neuen Code (HOTP).",
    },
    approver: {
      name: "Am Telefon bestätigen",
      about: "Ihr Telefon fragt bei jeder Anmeldung, und Sie tippen auf Ja.",
    },
    push: { name: "privacyIDEA Authenticator", about: "Sie bestätigen jede Anmeldung in dieser App." },
    passkey: { name: "Passkey", about: "Sie melden sich im Browser mit Finger, Gesicht oder Geräte-PIN an." },
    webauthn: { name: "Sicherheitsschlüssel", about: "Ein FIDO2-Schlüssel für Anmeldungen im Browser." },
    sms: { name: "SMS", about: "Bei jeder Anmeldung kommt ein Code auf Ihr Telefon." },
    email: { name: "E-Mail", about: "Bei jeder Anmeldung kommt ein Code per E-Mail." },
    paper: { name: "Papierliste", about: "Gedruckte Codes, falls kein Telefon zur Hand ist." },
    tan: { name: "TAN-Liste", about: "Gedruckte Codes, die in beliebiger Reihenfolge je einmal gelten." },
    daypassword: {
      name: "Tagespasswort",
      about: "Die App privacyIDEA Authenticator zeigt einen Code, der gilt, bis er wechselt.",
    },
    indexedsecret: {
      name: "Geheimer Text",
      about: "Bei jeder Anmeldung geben Sie einige Zeichen eines geheimen Textes ein.",
    },
    applspec: {
      name: "Anwendungspasswort",
      about: "Für ein Programm, das nach keinem Code fragen kann, etwa ein Mailprogramm.",
    },
    service: "Dienst",
    others: {
      pw: "Vorläufiges Passwort",
      spass: "Nur PIN",
      registration: "Registrierungscode",
      hardware: "Hardware-Token",
    },
  },
);
