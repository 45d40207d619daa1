import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { readPolicyFile } from "#admin/policy/file.js";
import { buildPolicyFile } from "#engine/policy/file.js";
import { scratch } from "../support/scratch.js";

const path = join(scratch(), "policies.json");

function read(text) {
  writeFileSync(path, text);
  return readPolicyFile(path);
}

t.test("a stray word is found on whichever line it stands", async (t) => {
  const stray = fc.constantFrom("oops", "}}]]", "'a'", "// note", '"open', ",,");
  const property = fc.property(
    fc.array(fc.jsonValue({ maxDepth: 2 })),
    fc.nat(),
    stray,
    (policies, place, word) => {
      const lines = JSON.stringify(buildPolicyFile(policies), null, 2).split("\n");
      const index = place % lines.length;
      try {
        read(lines.toSpliced(index, 0, word).join("\n"));
        return false;
      } catch ({ message }) {
        return message.startsWith(`${path}:${index + 1}: not valid JSON: `);
      }
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});

t.test("a file that is cut short, empty or something else is refused", async (t) => {
  t.throws(() => read('{\n"policies": [\n'), { message: /:2: not valid JSON/ });
  t.throws(() => read(""), { message: /is empty/ });
  t.throws(() => read("[]"), { message: /is not a file of policies/ });
});
