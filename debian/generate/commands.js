// The tree of commands as plain data.
import { buildProgram } from "#cli/program.js";

const PATH_NAME = /file|path|folder|dir|archive|cfg|library/i;

/** What a shell can offer for an argument or for an option's value. */
const valueOf = (name, choices) => ({ name, choices, isPath: PATH_NAME.test(name) });

/** The text of `addHelpText("after", …)`, which commander gives out only as part of the help. */
function notesOf(command) {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return help.split(command.helpInformation()).join("").trim();
}

function describe(command, words) {
  const help = command.createHelp();
  const options = help.visibleOptions(command).map((option) => {
    const value = /[<[](.*)[>\]]/.exec(option.flags)?.[1];
    return {
      flags: option.flags,
      names: [option.short, option.long].filter(Boolean),
      description: help.optionDescription(option),
      value: value && valueOf(value, option.argChoices),
    };
  });
  return {
    words,
    name: command.name(),
    usage: command.usage(),
    description: command.description(),
    notes: notesOf(command),
    options,
    arguments: command.registeredArguments.map((argument) => ({
      ...valueOf(argument.name(), argument.argChoices),
      description: help.argumentDescription(argument),
      isVariadic: argument.variadic,
    })),
    commands: help
      .visibleCommands(command)
      .filter((child) => command.commands.includes(child))
      .map((child) => describe(child, [...words, child.name()])),
  };
}

export async function describeProgram() {
  const groups = (await buildProgram([])).commands.map((group) => group.name());
  return describe(await buildProgram(groups), ["watchword"]);
}

/** A command and all that are below it. */
export const flattened = (command) => [command, ...command.commands.flatMap(flattened)];

/** A command's own options, and the program's, which hold anywhere on the line. */
export function optionsOf(command, program) {
  const isOwn = ({ flags }) => command.options.some((option) => option.flags === flags);
  return [...command.options, ...program.options.filter((option) => !isOwn(option))];
}
