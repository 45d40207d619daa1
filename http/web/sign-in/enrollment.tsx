// The parts of a sign-in's challenge that enroll a token.
import type { JSX } from "preact";
import { AppKey } from "../enroll/app-key.js";
import { pageTexts } from "../frame/page-texts.js";

export const t = pageTexts.signInEnrollment;

export function EnrollmentCode({ image, link }: { image: string; link: string }): JSX.Element {
  const key = new URLSearchParams(link.split("?")[1]).get("secret") ?? undefined;
  return (
    <AppKey token={{ serial: "", googleurl: { value: link, img: image }, otpkey: { value_b32: key } }} />
  );
}
