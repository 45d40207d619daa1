// Writes the man pages and the shell completions into FOLDER, from the program itself and from docs/.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bashCompletion } from "./bash.js";
import { describeProgram } from "./commands.js";
import { commandsPage, configurationPage } from "./man.js";
import { zshCompletion } from "./zsh.js";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

const [folder] = process.argv.slice(2);
const program = await describeProgram();
const { SOURCE_DATE_EPOCH } = process.env;
const release = {
  version: JSON.parse(read("package.json")).version,
  date: new Date(SOURCE_DATE_EPOCH ? SOURCE_DATE_EPOCH * 1000 : Date.now()).toISOString().slice(0, 10),
};
const files = {
  "man/watchword.1": commandsPage(program, release),
  "man/watchword.toml.5": configurationPage(read("docs/configuration.md"), release),
  "bash/watchword": bashCompletion(program),
  "zsh/_watchword": zshCompletion(program),
};
for (const [name, text] of Object.entries(files)) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}
