// Which test files there are, what each needs, and in which order to start them.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const DURATIONS_FILE = "build/test-durations.json";

/** A guess at the seconds that a file takes, by the support modules it uses, until it has been timed. */
const TYPICAL_SECONDS = { samba: 40, chromium: 30, firefox: 30, tmux: 20, product: 15, peers: 4 };

export function findTestFiles(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true }).filter((name) => name.endsWith(".test.js"));
  return names.sort().map((name) => join(path, name));
}

/** The file, and all that it imports by a relative path, directly or not. */
function collectImports(file, found = new Set()) {
  if (found.has(file) || !existsSync(file)) return found;
  found.add(file);
  for (const [, path] of readFileSync(file, "utf8").matchAll(/ from "(\.[^"]+)";$/gm))
    collectImports(join(dirname(file), path), found);
  return found;
}

/** Whether the file uses test/support/`name`.js. */
export const uses = (file, name) =>
  [...collectImports(file)].some((path) => path.endsWith(`test/support/${name}.js`));

/** Whether a test looks at a process that product.js has started, which must then be one of its own. */
export const looksAtProcess = (file) =>
  [...collectImports(file)].some(
    (path) =>
      !path.includes("test/support/") && /\.child\b|\{ child\b|\/proc\//.test(readFileSync(path, "utf8")),
  );

/** Tests of the engine and of RADIUS that start neither a peer nor the command. */
export const isQuick = (file) =>
  /\btest\/(engine|radius)\//.test(file) && !uses(file, "peers") && !uses(file, "product");

/** From a RADIUS packet or /validate/check to the verdict, and once through the daemon. */
export const isOnLoginPath = (file) =>
  /\/(login|radius\/(wire|server|auth|chap|eap|radsec))\/|\/(validate|radclient)\.test\.js$/.test(file);

/** Whether the file stops, starves or crashes a daemon, or holds logins in it, which several workers must bear too. */
export const runsWithWorkers = (file) => /\/(faults\/(process|postgres)|e2e\/push)\.test\.js$/.test(file);

function readDurations() {
  try {
    return JSON.parse(readFileSync(DURATIONS_FILE, "utf8"));
  } catch {
    return {};
  }
}

/** `durations` maps files to seconds. */
export function saveDurations(durations) {
  mkdirSync(dirname(DURATIONS_FILE), { recursive: true });
  writeFileSync(DURATIONS_FILE, JSON.stringify({ ...readDurations(), ...durations }));
}

/** So that no long file runs alone at the end. */
export function longestFirst(files) {
  const durations = readDurations();
  const guess = (file) => Object.entries(TYPICAL_SECONDS).find(([name]) => uses(file, name))?.[1] ?? 2;
  const seconds = new Map(files.map((file) => [file, durations[file] ?? guess(file)]));
  return files.toSorted((a, b) => seconds.get(b) - seconds.get(a));
}
