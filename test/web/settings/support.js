import { readFile } from "node:fs/promises";
import Database from "better-sqlite3";
import { asJson, openApi, ROOT } from "../../http/support.js";
import { DESKTOP, follow, openPage, press, sees, signIn } from "../support.js";

/** A secret is sealed anew at each save, so only its presence can be compared. */
function withoutCiphertext(key, value) {
  if (!key.startsWith("sealed")) return value;
  return typeof value === "string" ? value !== "" : Object.keys(value).sort();
}

/** Root at a desk, signed in, and short ways to drive the pages. `options` are for `openApi`. */
export async function openConsole(t, browser, options) {
  const api = await openApi(t, { ...options, http: { pages: {} } });
  await api.policy("patient", "webui", "logout_time=3600");

  async function signInAs({ username, password }, pageOptions) {
    const page = await openPage(t, browser, api.url, { viewport: DESKTOP, ...pageOptions });
    await signIn(page, username, password);
    await page.locator(".shell").waitFor();
    return page;
  }
  const page = await signInAs(ROOT);
  const [main, dialog] = [page.getByRole("main"), page.getByRole("dialog")];

  /** Everything that is defined, as the database has it. */
  function stored() {
    const database = new Database(api.storage.database.file, { readonly: true });
    const rows = database.prepare("select kind, name, body from definition").all();
    database.close();
    return Object.fromEntries(
      rows.map(({ kind, name, body }) => [`${kind} ${name}`, JSON.parse(body, withoutCiphertext)]),
    );
  }

  async function visit(title) {
    await page.getByRole("navigation").getByRole("link", { name: title, exact: true }).click();
    await main.getByRole("heading", { name: title, exact: true, level: 1 }).waitFor();
  }

  async function edit(name) {
    await main.getByRole("link", { name, exact: true }).click();
    await main.getByRole("button", { name: "Save" }).waitFor();
  }

  /** Waits until the list is back. */
  async function save() {
    await press(main, "Save");
    await main.locator(".definitions a[href*='/edit/']").first().waitFor();
  }

  async function saveUnchanged(t, name) {
    const before = stored();
    await edit(name);
    await save();
    t.strictSame(stored(), before, `saving ${name} unchanged changes nothing`);
  }

  /** Presses a button, and the one of the same name in the question that follows. */
  async function confirm(scope, name) {
    await press(scope, name);
    await press(dialog, name);
    await dialog.waitFor({ state: "detached" });
  }

  async function remove(name) {
    await edit(name);
    await confirm(main.locator(".heading").first(), "Delete");
    await sees(page, `Deleted ${name}.`);
  }

  async function downloaded(name) {
    const [download] = await Promise.all([page.waitForEvent("download"), press(main, name)]);
    return readFile(await download.path(), "utf8");
  }

  /** Fails if the server refuses. */
  async function define(path, parameters) {
    const { result } = await api.admin(`POST ${path}`, {}, asJson(parameters));
    if (!result.status) throw new Error(result.error.message);
  }

  async function add(...links) {
    for (const name of links) await follow(main, name);
    await main.getByRole("button", { name: "Save" }).waitFor();
  }

  const helpers = {
    signInAs,
    stored,
    visit,
    add,
    edit,
    save,
    saveUnchanged,
    confirm,
    remove,
    downloaded,
    define,
  };
  return { ...api, page, main, dialog, ...helpers };
}

export const tick = (scope, name) => scope.getByRole("checkbox", { name, exact: true }).check();
export const choose = (scope, label, option) => scope.getByLabel(label, { exact: true }).selectOption(option);
export const row = (scope, text) => scope.getByRole("row").filter({ hasText: text });
export const markupIn = (page) => page.locator("img[onerror]").count();
