import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { actionRows } from "../scripts/action-tables.js";
import { stalePages } from "../scripts/docs.js";

const root = join(import.meta.dirname, "..");
const pages = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
const files = ["README.md", ...pages.map((name) => join("docs", name))];
const read = (file) => readFileSync(join(root, file), "utf8");

t.test("generated sections are current (npm run docs)", async (t) => {
  t.same(
    (await stalePages()).map(({ name }) => name),
    [],
  );
});

t.test("actions that differ only in the token type share a row", async (t) => {
  const types = ["hotp", "totp", "sms"];
  const step = (type, syntax) => ({ name: `${type}_step`, syntax, description: `For ${type}.` });
  const enroll = (type) => ({ name: `enroll${type.toUpperCase()}`, description: `Adds ${type}.` });
  const actions = [step("hotp", "N"), step("totp", "N"), step("sms", "TEXT"), ...types.map(enroll)];
  t.same(actionRows(actions, types), [
    ["`TYPE_step=N`", "For TYPE. TYPE is any token type except `sms`."],
    ["`sms_step=TEXT`", "For sms."],
    ["`enrollTYPE`", "Adds TYPE. TYPE is any token type."],
  ]);
});

t.test("links and source paths lead to files", async (t) => {
  for (const file of files) {
    const links = [...read(file).matchAll(/\]\((?!https:|mailto:|#)([^)#]+)/g)].map(([, to]) =>
      join(dirname(file), to),
    );
    const paths = [
      ...read(file).matchAll(/`((?:cli|tui|admin|daemon|radius|http|engine|test)\/[\w/.-]*)`/g),
    ].map(([, to]) => to);
    t.same(
      [...links, ...paths].filter((path) => !existsSync(join(root, path))),
      [],
      file,
    );
  }
});

t.test("links lead to headings", async (t) => {
  const toAnchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-");
  const anchorsOf = (file) => [...read(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) => toAnchor(heading));
  const dead = files.flatMap((file) =>
    [...read(file).matchAll(/\]\(([\w/.-]*)#([^)]+)\)/g)]
      .filter(([, to, anchor]) => !anchorsOf(to ? join(dirname(file), to) : file).includes(anchor))
      .map(([link]) => `${file}: ${link}`),
  );
  t.same(dead, []);
});

t.test("the README lists every page", async (t) => {
  t.same(
    pages.filter((name) => !read("README.md").includes(`(docs/${name})`)),
    [],
  );
});
