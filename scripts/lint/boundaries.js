// The five rules of docs/architecture.md, for every kind of import: of types, on first use, and re-exports.
import { importsOf, onImport, pathOf } from "./imports.js";

/** From the top down. Folders in one row do not know each other. */
const FOLDERS = [["cli"], ["tui"], ["admin"], ["daemon"], ["radius", "http"], ["engine"]];
/** From the bottom up. */
const FEATURES = [
  ...[
    "base",
    "languages",
    "db",
    "crypto",
    "audit",
    "config",
    "policy",
    "users",
    "access",
    "delivery",
    "remote",
    "ca",
  ],
  ...[
    "tokens",
    "login",
    "sessions",
    "selfservice",
    "rollout",
    "machines",
    "accounting",
    "clients",
    "events",
    "baseline",
    "backup",
  ],
];
const ASSEMBLY = ["engine/engine.ts", "engine/catalogue.ts"];
const SQL_BUILDERS = ["queryBuilder", "statement"];

const rowOf = (path) => FOLDERS.findIndex((row) => row.includes(path.split("/")[0]));
const featureOf = (path) => /^engine\/([^/]+)\//.exec(path)?.[1];
const isPage = (path) => path.startsWith("http/web/");
const isOperation = (path) => /^engine\/[^/]+\/operations\//.test(path);
const isStore = (path) =>
  /^engine\/(db\/|audit\/(?!operations\/)|backup\/(?!operations\/)|.*\/store(\/|\.ts$))/.test(path);

/** One file holds all of a language, so the pages share those files with the server. */
const isSharedText = (path) => /^engine\/languages\/(texts\/|fallback\.ts$)/.test(path);

function folderProblem(from, to) {
  if (isPage(from) !== isPage(to))
    return "The browser pages and the server know each other only by the HTTP API.";
  const [here, there] = [from, to].map((path) => path.split("/")[0]);
  if (here !== there && rowOf(to) <= rowOf(from)) return `Rule 1: ${here}/ may not import ${there}/.`;
  return undefined;
}

function featureProblem(from, to) {
  const [here, there] = [featureOf(from), featureOf(to)];
  if (here && !there) return `Rule 2: ${to} assembles the features, so none may import it.`;
  if (!there) return undefined;
  if (here && !isOperation(from)) {
    if (isOperation(to) && here !== "events")
      return "Rule 3: only operations, event handlers and front ends import an operation.";
    if (FEATURES.indexOf(there) > FEATURES.indexOf(here))
      return `Rule 2: ${here}/ lies below ${there}/. Declare an interface here, and fill it from there.`;
  }
  const index = `engine/${there}/index.ts`;
  if (here === there) return to === index ? "Inside a feature, import the file itself." : undefined;
  // An index of base/ would make every thread and every command load the libraries of all its files.
  if (to === index || isOperation(to) || there === "base") return undefined;
  return `Rule 4: import this from ${index}.`;
}

function placeProblem(path) {
  if (rowOf(path) < 0) return `Rule 1: this folder has no place in the order.`;
  const isKnown =
    !path.startsWith("engine/") || ASSEMBLY.includes(path) || FEATURES.includes(featureOf(path));
  return isKnown ? undefined : "Rule 2: this file is in none of the engine's features.";
}

const buildsSql = ({ source, target, names }) =>
  source === "#kysely" ||
  (featureOf(target ?? "") === "db" && names.some((name) => SQL_BUILDERS.includes(name)));

export const boundaries = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const from = pathOf(context.filename);
    const report = (node, message) => message && context.report({ node, message });
    return {
      Program: (node) => report(node, placeProblem(from)),
      ...onImport(from, (node, imported) => {
        const { target } = imported;
        if (buildsSql(imported) && !isStore(from))
          report(node, "Rule 5: SQL stands in db/, audit/, backup/ and a feature's own store.");
        if (target && !(isPage(from) && isSharedText(target)))
          report(node, folderProblem(from, target) ?? featureProblem(from, target));
      }),
    };
  },
};

/** The files on a way from `start` to `goal`, if there is one. */
function wayTo(goal, start, seen) {
  if (start === goal) return [goal];
  if (seen.has(start)) return undefined;
  seen.add(start);
  for (const next of importsOf(start)) {
    const rest = wayTo(goal, next, seen);
    if (rest) return [start, ...rest];
  }
  return undefined;
}

/** The usual plugin's rule overlooks imports of types. */
export const noCircles = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const from = pathOf(context.filename);
    const seen = new Set();
    return onImport(from, (node, { target }) => {
      const way = target && wayTo(from, target, seen);
      if (way) context.report({ node, message: `This import closes a circle: ${way.join(" → ")}.` });
    });
  },
};
