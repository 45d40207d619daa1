import { Fault } from "../../base/fault.js";
import { describeUnknownName } from "../../base/suggest.js";
import { type PolicyAction, valueAction } from "../../policy/index.js";
import type { User } from "../../users/index.js";
import type { PolicyLookup } from "../challenges.js";

const ISSUER = "Watchword";
/** A longer name only makes the QR code hard to scan. */
const MAX_LABEL_LENGTH = 100;
const TAGS = ["user", "realm", "serial", "givenname", "surname"] as const;
const SHORT_TAGS = { "<u>": "{user}", "<r>": "{realm}", "<s>": "{serial}" };
const TAG = /\{(\w*)\}/g;

type LabelFacts = Readonly<Record<(typeof TAGS)[number], string>>;

/** Checks the value of `tokenlabel` or `tokenissuer`, and spells its tags one way. */
function parseLabelTemplate(text: string): string {
  const template = text.replace(/<[urs]>/g, (tag) => SHORT_TAGS[tag as keyof typeof SHORT_TAGS]);
  for (const [, name = ""] of template.matchAll(TAG)) {
    if (!TAGS.some((tag) => tag === name))
      throw new Fault("invalid_input", describeUnknownName("tag", name, TAGS));
  }
  return template;
}

const fillLabel = (template: string, facts: LabelFacts): string =>
  template.replace(TAG, (_, name: keyof LabelFacts) => facts[name]);

const MAX_IMAGE_URL_LENGTH = 300;

function parseImageUrl(text: string): string {
  const url = text.trim();
  if (/^https?:\/\/[!-~]+$/i.test(url) && URL.canParse(url) && url.length <= MAX_IMAGE_URL_LENGTH) return url;
  throw new Fault(
    "invalid_input",
    `must be an http or https URL of up to ${MAX_IMAGE_URL_LENGTH} characters`,
  );
}

export const LABEL_ACTIONS = {
  image: valueAction(
    "enrollment",
    "appimageurl",
    { syntax: "URL", description: "A picture that some authenticator apps show beside the account." },
    parseImageUrl,
  ),
  label: valueAction(
    "enrollment",
    "tokenlabel",
    { syntax: "TEXT", description: "The account's name in an authenticator app." },
    parseLabelTemplate,
  ),
  issuer: valueAction(
    "enrollment",
    "tokenissuer",
    { syntax: "TEXT", description: "The issuer's name in an authenticator app." },
    parseLabelTemplate,
  ),
};

export function buildAppLabels(
  rules: PolicyLookup,
  serial: string,
  user: User | undefined,
): { issuer: string; label: string } {
  const facts = {
    serial,
    user: user?.login ?? "",
    realm: user?.realm ?? "",
    givenname: String(user?.attributes.givenname ?? ""),
    surname: String(user?.attributes.surname ?? ""),
  };
  // The token may be stored by now, so policies that disagree on a name must not keep its key from its owner.
  const buildLabel = (action: PolicyAction<string>, usual: string): string =>
    Array.from(fillLabel(rules.all(action)[0] ?? "", facts).trim() || usual)
      .slice(0, MAX_LABEL_LENGTH)
      .join("");
  return {
    issuer: buildLabel(LABEL_ACTIONS.issuer, ISSUER).replaceAll(":", " "),
    label: buildLabel(LABEL_ACTIONS.label, user ? `${user.login} (${serial})` : serial),
  };
}
