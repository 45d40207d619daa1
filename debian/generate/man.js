import { flattened } from "./commands.js";
import { bold, escaped, fromMarkdown, item, verbatim } from "./roff.js";

const MANUAL = "The whole manual is in \\fI/usr/share/doc/watchword\\fR.";

const sentence = (text) => escaped(text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, "."));

function page({ name, section, summary, seeAlso }, { version, date }, parts) {
  const lines = [
    `.TH ${name.toUpperCase()} ${section} ${date} "Watchword ${version}"`,
    ".nh\n.ad l",
    `.SH NAME\n${name} \\- ${escaped(summary)}`,
    ...parts,
    `.SH SEE ALSO\n.BR ${seeAlso}\n.PP\n${MANUAL}`,
  ];
  return `${lines.join("\n").replace(/^(\.S[HS] .*)\n\.PP$/gm, "$1")}\n`;
}

const optionItem = ({ flags, description }) => item(bold(flags), escaped(description));

/** Indented lines are examples, and keep their shape. */
const notesOf = ({ notes }) =>
  notes
    .split(/\n{2,}/)
    .filter(Boolean)
    .map((text) => (/^ /m.test(text) ? verbatim(text) : `.PP\n${escaped(text)}`));

const commandSection = (command) => [
  `.SS ${escaped(`${command.words.join(" ")} ${command.usage}`)}`,
  sentence(command.description),
  ...command.arguments
    .filter((it) => it.description)
    .map((it) => item(bold(it.name), escaped(it.description))),
  ...command.options.filter(({ names }) => !names.includes("--help")).map(optionItem),
  ...notesOf(command),
];

export function commandsPage(program, release) {
  const summary = program.description.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, "");
  return page({ name: "watchword", section: 1, summary, seeAlso: "watchword.toml (5)" }, release, [
    `.SH SYNOPSIS\n${bold("watchword")} ${escaped(program.usage)}`,
    ".SH DESCRIPTION",
    ...program.commands.map(({ name, description }) => item(bold(name), escaped(description))),
    ...notesOf(program),
    ".SH OPTIONS",
    ...program.options.map(optionItem),
    ".SH COMMANDS",
    ...program.commands.flatMap(flattened).flatMap(commandSection),
  ]);
}

export function configurationPage(markdown, release) {
  const summary = "the configuration of Watchword";
  return page({ name: "watchword.toml", section: 5, summary, seeAlso: "watchword (1)" }, release, [
    fromMarkdown(markdown),
  ]);
}
