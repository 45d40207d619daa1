// Runs the commands of a Markdown guide, and compares what they print with what the guide shows.
import { readFileSync } from "node:fs";

const DOCS = new URL("../../docs/", import.meta.url);
const TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?`;
const PROGRAM = "watchword ";
const QUOTED = /'([^']*)'|"([^"]*)"/g;

const squeeze = (line) => line.trim().replace(/\s+/g, " ");

/** Splits a command as a shell would. No shell runs it, so whatever else a shell would act on is refused. */
export function splitWords(command) {
  const expands = /[$`\\]/.test(command.replace(QUOTED, (_, single, double = "") => double));
  if (expands || /[|&;<>()*#'"]/.test(command.replace(QUOTED, "")))
    throw new Error(`'${command}' needs a shell; follow it with standIn()`);
  return command.match(/(?:'[^']*'|"[^"]*"|\S)+/g).map((word) => word.replace(QUOTED, "$1$2"));
}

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

/** Each `$ command` in a block of the language `console`, with the lines under it. */
export function parseSteps(markdown) {
  return [...markdown.matchAll(/```console\n(.*?)```/gs)].flatMap(([, block]) =>
    block
      .replace(/ *\\\n */g, " ")
      .split(/^ *\$ /m)
      .slice(1)
      .map((step) => {
        const [command, ...shown] = step.split("\n").filter((line) => line.trim() !== "");
        return { command, shown };
      }),
  );
}

const readPage = (page) => readFileSync(new URL(page, DOCS), "utf8");

/** The text under each `## heading` of a page in docs/. */
export function readSections(page) {
  const parts = readPage(page).split(/^## (.*)\n/m);
  return new Map(parts.flatMap((part, index) => (index % 2 === 1 ? [[part, parts[index + 1]]] : [])));
}

/** The steps of a guide, to be taken in their order. Each method checks the output, and gives it. */
export class Guide {
  #t;
  #steps;
  #values = new Map();

  constructor(t, markdown) {
    this.#t = t;
    this.#steps = parseSteps(markdown);
    if (this.#steps.length === 0) throw new Error("the guide has no command in a console block");
  }

  /** From now on, `real` stands in commands and output where the guide has `example`, such as a host name. */
  replace(example, real) {
    this.#values.set(example, real);
  }

  /**
   * Runs the next command on an installation. `start` is how it begins after `watchword`, so that a test reads like
   * its guide. `flags` and `input` answer what it would ask at a terminal, and `status` is the exit status to expect.
   */
  async run(product, start, { flags = "", input, status = 0 } = {}) {
    const step = this.#take(PROGRAM + start);
    const result = await product.run(splitWords(`${step.command} ${flags}`).slice(1), input);
    return this.#check(step, result.stdout + result.stderr, result.status, status);
  }

  /** Runs the commands before the one that begins with `start`. Without `start`, all that are left. */
  async runUntil(product, start) {
    const isReached = ({ command }) =>
      start !== undefined && [start, PROGRAM + start].some((each) => command.startsWith(each));
    while (this.#steps.length > 0 && !isReached(this.#steps[0])) await this.run(product, "");
  }

  /** For another program, or a line that needs a shell: `act(command)` does the same, and gives the output. */
  async standIn(start, act) {
    const step = this.#take(start);
    return this.#check(step, (await act(step.command)) ?? "");
  }

  requireFinished() {
    if (this.#steps.length > 0) throw new Error(`nothing ran '${this.#steps[0].command}'`);
  }

  #take(start) {
    const { command, shown } = this.#steps.shift() ?? {};
    if (!command?.startsWith(start)) throw new Error(`the next command is '${command}', not '${start}'`);
    const fill = (line) =>
      [...this.#values].reduce((text, [example, real]) => text.replaceAll(example, () => real), line);
    return { command: fill(command), shown: shown.map(fill) };
  }

  #check({ command, shown }, output, status, expectedStatus) {
    const found = { status, missing: findMissingLine(shown, output) };
    this.#t.strictSame(found, { status: expectedStatus, missing: undefined }, command, { output });
    return output;
  }
}

/** The guide of a page in docs/, or of one `## heading` in it. The test `t` fails if it leaves a command out. */
export function followGuide(t, page, heading) {
  const markdown = heading === undefined ? readPage(page) : readSections(page).get(heading);
  if (markdown === undefined) throw new Error(`${page} has no heading '${heading}'`);
  const guide = new Guide(t, markdown);
  t.teardown(() => t.passing() && guide.requireFinished());
  return guide;
}
