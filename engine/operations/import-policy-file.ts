import { z } from "#zod";
import { textField } from "../fields.js";
import { fileField } from "../file-field.js";
import { RIGHTS } from "../policy/catalogue.js";
import { policiesIn } from "../policy/file.js";
import { decodeText } from "../text-file.js";
import { operation } from "./operation.js";
import { importPolicies } from "./policies.js";

/** The right comes first, since a large file takes a while to read. */
export const importPolicyFile = operation(
  "policy_import",
  z.object({ filename: textField(256), file: fileField }),
  (call, { filename, file }) => {
    call.require(RIGHTS.writePolicies);
    return importPolicies.run(call, { policies: policiesIn(decodeText(file), filename) });
  },
);
