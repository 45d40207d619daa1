// npm run docs: fills the generated sections of docs/ and openapi.json from the catalogues and the routes.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { format } from "prettier";
import { buildProgram } from "#cli/program.js";
import { POLICY_ACTIONS } from "#engine/catalogue.js";
import { ALL_SETTINGS } from "#engine/config/operations/settings.js";
import { POLICY_SCOPES } from "#engine/policy/action.js";
import { MEANINGLESS_ACTIONS } from "#engine/policy/meaningless-actions.js";
import { TOKEN_TYPES } from "#engine/tokens/index.js";
import { ROUTES } from "#http/routes.js";
import { accessText, openApiDocument } from "#http/server/openapi.js";
import { actionRows } from "./action-tables.js";

const DOCS = new URL("../docs/", import.meta.url);

const code = (text) => `\`${text}\``;
const table = (header, rows) =>
  [header, header.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");

const TYPE_NAMES = TOKEN_TYPES.map(({ name }) => name);

// The program loads only the groups that the command line names.
const GROUP_NAMES = (await buildProgram([])).commands.map((group) => group.name());
const PROGRAM = await buildProgram(GROUP_NAMES);

function commandRows(command, words) {
  const flags = command.options.filter(({ hidden }) => !hidden).map(({ long }) => code(long));
  const isOnlyGroup = command.commands.length > 0 && flags.length === 0;
  return [
    ...(isOnlyGroup ? [] : [[code(words.join(" ")), flags.join(" ")]]),
    ...command.commands.flatMap((inner) => commandRows(inner, [...words, inner.name()])),
  ];
}

const SECTIONS = {
  commands: () =>
    PROGRAM.commands
      .flatMap((group) => commandRows(group, [group.name()]))
      .map((row) => `- ${row.filter(Boolean).join(": ")}`)
      .join("\n"),
  routes: () =>
    table(
      ["route", "does", "for"],
      ROUTES.map((route) => [
        `${route.methods.join(", ")} ${route.paths.map(code).join(", ")}`,
        route.summary.replaceAll("<", "\\<"),
        accessText(route),
      ]),
    ),
  settings: () =>
    table(
      ["key", "default", "meaning"],
      ALL_SETTINGS.map(({ key, fallback, description }) => [
        code(key),
        String(fallback ?? "unset"),
        description,
      ]),
    ),
  meaningless: () =>
    table(
      ["Actions", "Why"],
      MEANINGLESS_ACTIONS.map(({ scope, names, reason }) => [
        names.map(code).join(", ") + (scope ? ` in the scope ${code(scope)}` : ""),
        `${reason[0].toUpperCase()}${reason.slice(1)}.`,
      ]),
    ),
  actions: () =>
    POLICY_SCOPES.map((scope) => {
      const actions = POLICY_ACTIONS.filter((action) => action.scope === scope);
      const rows = actionRows(actions, TYPE_NAMES);
      return `### Scope ${scope}\n\n${table(["Action", "Effect"], rows)}`;
    }).join("\n\n"),
};

/** The pages whose generated sections are out of date, with their right text. */
export async function stalePages() {
  const stale = [];
  for (const name of readdirSync(DOCS).filter((each) => each.endsWith(".md"))) {
    const before = readFileSync(new URL(name, DOCS), "utf8");
    if (!before.includes("<!-- generated")) continue;
    const filled = before.replace(
      /(<!-- generated: (\w+) -->).*?(<!-- end -->)/gs,
      (_, start, section, end) => `${start}\n\n${SECTIONS[section]()}\n\n${end}`,
    );
    const text = await format(filled, { parser: "markdown" });
    if (text !== before) stale.push({ name, text });
  }
  const document = new URL("openapi.json", DOCS);
  const text = await format(JSON.stringify(openApiDocument(ROUTES)), { parser: "json", printWidth: 110 });
  if (!existsSync(document) || text !== readFileSync(document, "utf8"))
    stale.push({ name: "openapi.json", text });
  return stale;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const { name, text } of await stalePages()) writeFileSync(new URL(name, DOCS), text);
}
