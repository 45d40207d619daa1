import { z } from "#zod";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { parseFields, switchField, textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import { groupNameField } from "../group-name.js";
import type { CodeTokenType } from "../type.js";
import { MAX_PASSWORD_LENGTH } from "./generated-password.js";
import { pwTokenType } from "./pw.js";

const GENERATED_LENGTH = 23;
/** The application's own logins keep clearing the fail counter, so only its length keeps guessers from a password. */
const MIN_OWN_LENGTH = 16;

const parameters = z.object({
  service_id: groupNameField,
  otpkey: textField(MAX_PASSWORD_LENGTH).optional(),
  genkey: switchField.default(false),
});

/** A fixed password for an application that cannot ask for a code, such as a mail program. */
export const applicationPasswordTokenType: CodeTokenType = {
  kind: "code",
  name: "applspec",
  title: "Application password: a fixed password for one service",
  serialPrefix: "ASPW",
  isSelfService: true,
  isWeakFactor: true,
  canForceServerKey: true,
  takesKey: true,
  serviceKey: "service_id",
  settings: [],
  infoKeys: { service_id: groupNameField },
  fixableParameters: {},
  parameters: [
    {
      name: "service_id",
      description: "The service at which the password works",
      isRequired: true,
      choices: ({ service_id: known }) => (known.size > 0 ? known.keys() : undefined),
    },
  ],
  codes: pwTokenType.codes,
  enroll(input, { random, selfService }) {
    const { service_id, otpkey, genkey } = parseFields(parameters, input);
    const password = genkey ? randomText(random, READABLE_ALPHABET, GENERATED_LENGTH) : otpkey;
    if (!password)
      throw new Fault("invalid_input", "Missing parameter: 'otpkey', or genkey=1 to have one made");
    if (selfService && password.length < MIN_OWN_LENGTH)
      throw new Fault("invalid_input", `otpkey: must have ${MIN_OWN_LENGTH} characters at least`);
    return {
      key: new Secret(Buffer.from(password)),
      password: genkey ? new Secret(password) : undefined,
      otpLength: password.length,
      info: { service_id },
    };
  },
};
