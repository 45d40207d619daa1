import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { parseFields, switchField, textField } from "../../base/fields.js";
import { Secret, timingSafeEqualBytes } from "../../base/secret.js";
import type { CodeTokenType } from "../type.js";
import { definePasswordGenerator, MAX_PASSWORD_LENGTH } from "./generated-password.js";

const generator = definePasswordGenerator("pw", 16);

const passwordParameters = z.object({
  otpkey: textField(MAX_PASSWORD_LENGTH).optional(),
  genkey: switchField.default(false),
});

/** A fixed password that is typed with the PIN, as a code would be. It stands in for a lost token. */
export const pwTokenType: CodeTokenType = {
  kind: "code",
  name: "pw",
  title: "PW: a PIN and a fixed password",
  serialPrefix: "PW",
  isSelfService: false,
  takesKey: true,
  settings: [],
  actions: generator.actions,
  infoKeys: {},
  fixableParameters: {},
  codes: {
    areOneTime: false,
    check: (code, { token, key }) =>
      timingSafeEqualBytes(Buffer.from(code), key.reveal())
        ? { kind: "right", progress: token }
        : { kind: "wrong" },
    candidates: ({ key }) => [key.reveal().toString()],
    recover: () => ({ kind: "wrong" }),
  },
  enroll(parameters, { random, rules }) {
    const { otpkey, genkey } = parseFields(passwordParameters, parameters);
    const password = genkey ? generator.generate(rules, random) : otpkey;
    if (!password)
      throw new Fault("invalid_input", "Missing parameter: 'otpkey', or genkey=1 to have one made");
    return {
      key: new Secret(Buffer.from(password)),
      password: genkey ? new Secret(password) : undefined,
      otpLength: password.length,
      info: {},
    };
  },
};
