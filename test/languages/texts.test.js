import { readdirSync, readFileSync } from "node:fs";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { withFallback } from "#engine/languages/fallback.js";
import { ENGLISH, LANGUAGES, matchLanguage, translate } from "#engine/languages/index.js";
import * as FILES from "#engine/languages/texts/all.js";
import { findPinProblem } from "#engine/tokens/index.js";

const ROOT = new URL("../../", import.meta.url);

const flatten = (texts, path = []) =>
  typeof texts === "object"
    ? Object.entries(texts).flatMap(([key, text]) => flatten(text, [...path, key]))
    : [[path.join("."), texts]];

const listTags = (text) => text.match(/\{\w+\}/g) ?? [];

t.test("each language's file is in the table", async (t) => {
  const files = readdirSync(new URL("engine/languages/texts/", ROOT)).filter((file) => file !== "all.ts");
  t.same(files.sort(), LANGUAGES.map((code) => `${code}.ts`).sort());
});

for (const language of LANGUAGES.filter((code) => code !== "en")) {
  t.test(`${language} is complete`, async (t) => {
    const [english, own] = [ENGLISH, FILES[language]].map((file) => new Map(flatten(file)));
    const lacking = [...english.keys()].filter((key) => typeof own.get(key) !== typeof english.get(key));
    t.same(lacking, [], "texts that it lacks");
    const unused = [...own.keys()].filter((key) => !english.has(key) && !key.startsWith("pages."));
    t.same(unused, [], "texts that English does not have");
    const withUnknownTags = Object.entries(FILES[language].messages).filter(([key, text]) =>
      listTags(text).some((tag) => !ENGLISH.messages[key].includes(tag)),
    );
    t.same(withUnknownTags, [], "messages with a tag that nothing fills");
  });
}

t.test("the server still words each message as the English file has it", async (t) => {
  const source = ["engine", "radius", "http/routes"]
    .flatMap((folder) =>
      readdirSync(new URL(folder, ROOT), { recursive: true }).map((file) => `${folder}/${file}`),
    )
    .filter((file) => file.endsWith(".ts") && !file.startsWith("engine/languages/"))
    .map((file) => readFileSync(new URL(file, ROOT), "utf8"))
    .join();
  // The code puts these together from pieces, so only their start is looked for.
  const pieced = ["failureLimit", "successLimit", "userTokenLimit", "realmTokenLimit", "addressNeeded"];
  const reworded = Object.entries(ENGLISH.messages).filter(([key, text]) =>
    text.split(/\{\w+\}/, pieced.includes(key) ? 1 : undefined).some((wording) => !source.includes(wording)),
  );
  t.same(reworded, []);
});

t.test("no message is taken for another", async (t) => {
  const fill = (text) => text.replace(/\{(\w+)\}/g, (_, tag) => `<${tag}>`);
  for (const table of ["rejects", "messages"]) {
    const mistaken = Object.entries(ENGLISH[table]).filter(
      ([key, text]) =>
        !text.includes("{phrase") && translate("de", fill(text)) !== fill(FILES.de[table][key]),
    );
    t.same(mistaken, [], table);
  }
});

t.test("values stay as they are, and so does a message that is not ours", async (t) => {
  const short = findPinProblem(new Secret("1"), { min: 6 });
  for (const [english, german] of [
    [short, "Die PIN muss mindestens 6 Zeichen haben"],
    ["Missing character in PIN: a letter and a digit", "In der PIN fehlt ein Buchstabe und eine Ziffer"],
    ["password: must have 8 characters at least", "password: muss mindestens 8 Zeichen haben"],
    ["Please press: a letter {choice} $&", "Bitte drücken Sie: a letter {choice} $&"],
    ["Your first pet or a letter"],
    ["a: ".repeat(10_000)],
    [""],
  ])
    t.equal(translate("de", english), german ?? english);
});

t.test("English fills the gaps of a translation, whose further entries stay", async (t) => {
  const english = { title: "Tokens", types: {}, buttons: { ok: "OK", close: "Close" } };
  const translation = { types: { sms: "SMS-Code" }, buttons: { close: "Schließen" } };
  t.strictSame(withFallback(english, translation), {
    title: "Tokens",
    types: { sms: "SMS-Code" },
    buttons: { ok: "OK", close: "Schließen" },
  });
});

t.test("a language is picked from a tag or a list", async (t) => {
  for (const [wanted, language] of [
    ["de_DE", "de"],
    ["DE-at", "de"],
    ["zz, de;q=0.8, en;q=0.5", "de"],
    ["de;q=0.2, en", "en"],
    [["zz", "de"], "de"],
    ["de;q=0"],
    ["deutsch"],
    ["constructor"],
    ["*"],
    [undefined],
  ])
    t.equal(matchLanguage(wanted), language, String(wanted));
});
