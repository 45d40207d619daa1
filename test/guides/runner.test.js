import t from "tap";
import { findMissingLine, followGuide, Guide, splitWords } from "../support/guide.js";

const MARKDOWN = `
1. Add it.

   \`\`\`console
   $ watchword resolver add ldap \\
       --set 'LDAPURI=ldap://dc1.example.com'
   Added … at ldap://dc1.example.com
   $ systemctl restart watchword
   $ watchword status
   running
   \`\`\`

\`\`\`sh
watchword is not run here
\`\`\`
`;

/** A guide whose checks are collected, on a product that answers every command with `result`. */
function openGuide(result) {
  const [failed, ran] = [[], []];
  const strictSame = (found, wanted, name) => {
    if (found.status !== wanted.status || found.missing !== wanted.missing) failed.push(name);
  };
  const product = { run: async (words) => (ran.push(words), { stderr: "", ...result }) };
  return { guide: new Guide({ strictSame }, MARKDOWN), product, failed, ran };
}

t.test("commands run in their order, and other output fails", async (t) => {
  const { guide, product, failed, ran } = openGuide({ status: 0, stdout: "Added ldap at ldap://here" });
  guide.replace("dc1.example.com", "here");
  await guide.runUntil(product, "systemctl");
  t.same(ran, [["resolver", "add", "ldap", "--set", "LDAPURI=ldap://here"]]);
  await guide.standIn("systemctl restart", () => {});
  t.same(failed, []);
  t.throws(() => guide.requireFinished(), /nothing ran 'watchword status'/);
  await guide.runUntil(product);
  t.same(failed, ["watchword status"]);
  guide.requireFinished();
});

t.test("another exit status, command or heading fails", async (t) => {
  const { guide, product, failed } = openGuide({ status: 1, stdout: "Added ldap at ldap://dc1.example.com" });
  await guide.run(product, "resolver add");
  t.equal(failed.length, 1);
  await t.rejects(guide.runUntil(product), /the next command is 'systemctl restart watchword'/);
  t.throws(() => followGuide(t, "runbook.md", "No such thing"), /has no heading/);
  t.throws(() => new Guide(t, "Only words."), /has no command/);
});

t.test("shown lines match in order, with gaps and any time", async (t) => {
  const shown = ["a  … (c)", "at 2030-01-07 12:00:00"];
  t.equal(findMissingLine(shown, "a b (c)\nmore\nat 2027-02-03 04:05:06"), undefined);
  t.equal(findMissingLine(shown, "at 2027-02-03 04:05:06\na b (c)"), shown[1]);
  t.equal(findMissingLine(shown, "a b c"), shown[0]);
});

t.test("words are split as a shell would, or refused", async (t) => {
  t.same(splitWords(`a '30 2 * * $x' b="it's; so" ''`), ["a", "30 2 * * $x", "b=it's; so", ""]);
  for (const line of ["a > b", "a | b", "a $HOME", 'a "$HOME"', "a *", "a 'b", "a # note"])
    t.throws(() => splitWords(line), /needs a shell/, line);
});
