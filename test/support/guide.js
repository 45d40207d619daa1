// Runs the commands of a page in docs/, and compares what they print with what the page shows.
import { readFileSync } from "node:fs";

const TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?`;

const squeeze = (line) => line.trim().replace(/\s+/g, " ");
const toWords = (line) => [...line.matchAll(/'([^']*)'|(\S+)/g)].map(([, quoted, bare]) => quoted ?? bare);

/** `…` stands for any text, and a time for any time. */
function toPattern(line) {
  const escaped = squeeze(line).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(`^${escaped.replace(new RegExp(TIME, "g"), TIME).replaceAll("…", ".*")}$`);
}

/** The first of `shown` that `output` lacks, in that order. The output may have more lines. */
export function findMissingLine(shown, output) {
  const lines = output.split("\n").map(squeeze);
  let next = 0;
  return shown.find((line) => {
    const pattern = toPattern(line);
    next = lines.findIndex((each, index) => index >= next && pattern.test(each)) + 1;
    return next === 0;
  });
}

/** Each `$ watchword …` in a block of the language `console`, with the lines under it. */
function parseSteps(text) {
  return [...text.matchAll(/```console\n(.*?)```/gs)].flatMap(([, block]) =>
    block
      .split(/^ *\$ watchword /m)
      .slice(1)
      .map((step) => {
        const [command, ...shown] = step.split("\n").filter((line) => line.trim() !== "");
        return { command, shown };
      }),
  );
}

/** The text under each `## heading` of a page. */
export function readSections(page) {
  const parts = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8").split(/^## (.*)\n/m);
  return new Map(parts.flatMap((part, index) => (index % 2 === 1 ? [[part, parts[index + 1]]] : [])));
}

/**
 * Gives `step(product, start, options)`, which runs the section's next command on an installation and gives its
 * output. `start` is how that command begins, so that a test reads like its guide. The test fails if one is left over.
 *
 * - `values`: for each example in the page, such as a host name, what stands there in this test
 * - `options.flags` and `options.input` answer what the command would ask at a terminal
 * - `options.status` is the exit status, if it is not 0
 */
export function followGuide(t, page, heading, values = {}) {
  const text = Object.entries(values).reduce(
    (all, [example, real]) => all.replaceAll(example, () => real),
    readSections(page).get(heading),
  );
  const steps = parseSteps(text);
  t.teardown(() => {
    if (t.passing() && steps.length > 0) throw new Error(`${page}: nothing ran '${steps[0].command}'`);
  });
  return async function step(product, start, { flags = "", input, status = 0 } = {}) {
    const { command, shown } = steps.shift() ?? {};
    if (!command?.startsWith(start))
      throw new Error(`${page}: the next command is '${command}', not '${start}'`);
    const result = await product.run(toWords(`${command} ${flags}`), input);
    const output = result.stdout + result.stderr;
    if (process.env.SHOW) console.log(`# OUT $ ${command}\n${output.replace(/^/gm, "# OUT ")}`);
    const found = { status: result.status, missing: findMissingLine(shown, output) };
    t.strictSame(found, { status, missing: undefined }, command, { output });
    return output;
  };
}
