// The parts of a sign-in's challenge that enroll a token.
import type { JSX } from "preact";
import { AppKey } from "../enroll/app-key.js";
import { texts } from "../frame/texts.js";

export const t = texts(
  { title: "Set up your second factor", createPasskey: "Create a passkey", skip: "Not now" },
  { title: "Zweiten Faktor einrichten", createPasskey: "Passkey erstellen", skip: "Jetzt nicht" },
);

export function EnrollmentCode({ image, link }: { image: string; link: string }): JSX.Element {
  const key = new URLSearchParams(link.split("?")[1]).get("secret") ?? undefined;
  return (
    <AppKey token={{ serial: "", googleurl: { value: link, img: image }, otpkey: { value_b32: key } }} />
  );
}
