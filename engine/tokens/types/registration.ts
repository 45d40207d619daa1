import { z } from "#zod";
import { type Random, randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { parseFields } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import type { CodeTokenType } from "../type.js";
import { definePasswordGenerator } from "./generated-password.js";
import { pwTokenType } from "./pw.js";

const CODE_LENGTH = 24;
const generator = definePasswordGenerator("registration", CODE_LENGTH);

const parameters = z.object({ otpkey: z.never("cannot be chosen for a registration token").optional() });

/** The info key of a token whose owner has registered, and has yet to show the mailed code. */
export const UNCONFIRMED = "unconfirmed_account";

export const newRegistrationCode = (random: Random): Secret =>
  new Secret(randomText(random, READABLE_ALPHABET, CODE_LENGTH));

/** A long code that admits the user once, so that they can enroll a real token. */
export const registrationTokenType: CodeTokenType = {
  kind: "code",
  name: "registration",
  title: "Registration: a code that works once",
  serialPrefix: "REG",
  isSelfService: false,
  passwordField: "registrationcode",
  isDeletedOnUse: true,
  takesKey: false,
  settings: [],
  actions: generator.actions,
  infoKeys: { [UNCONFIRMED]: null },
  fixableParameters: {},
  codes: pwTokenType.codes,
  enroll(given, { random, rules }) {
    parseFields(parameters, given);
    const password = new Secret(generator.generate(rules, random));
    return {
      key: new Secret(Buffer.from(password.reveal())),
      password,
      otpLength: password.reveal().length,
      info: {},
    };
  },
};
