import { z } from "#zod";
import { textField } from "../../../base/fields.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import { urlField } from "../../../delivery/index.js";
import { suiteField } from "../ocra/suite.js";

const optionalUrl = (key: string, description: string) =>
  defineSetting(key, urlField.optional(), undefined, description);

export const TIQR_SETTINGS = {
  registration: optionalUrl("tiqr.regServer", "The URL at which phones reach /ttype/tiqr to enroll."),
  authentication: optionalUrl(
    "tiqr.authServer",
    "The URL that the TiQR app uses for logins, if it is not tiqr.regServer.",
  ),
  logo: optionalUrl("tiqr.logoUrl", "The URL of the logo that the TiQR app shows."),
  info: optionalUrl("tiqr.infoUrl", "The URL of the information page that the TiQR app links to."),
  identifier: defineSetting(
    "tiqr.serviceIdentifier",
    z.string().regex(/^[\w.-]{1,100}$/, "must be a name such as com.example"),
    "org.watchword",
    "The id by which the TiQR app recognises this service.",
  ),
  name: defineSetting(
    "tiqr.serviceDisplayname",
    textField(100),
    "Watchword",
    "The name that the TiQR app shows for this service.",
  ),
  suite: defineSetting(
    "tiqr.ocrasuite",
    suiteField,
    "OCRA-1:HOTP-SHA1-6:QN10",
    "The OCRA suite of a new TiQR token.",
  ),
  seconds: defineSetting<number | null>(
    "TiqrChallengeValidityTime",
    challengeSecondsField,
    null,
    "Like DefaultChallengeValidityTime, but only for TiQR tokens.",
  ),
};
