// pi-manage, as privacyIDEA 2 spells it: realms, resolvers, policies and CAs.
import type { Command } from "commander";
import { z } from "#zod";
import { withLocation } from "../../engine/base/fault.js";
import { parseFields } from "../../engine/base/fields.js";
import { replaceFile } from "../../engine/base/files.js";
import { parsePythonLiteral } from "../../engine/base/python-literal.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { CONDITIONS, formatCondition } from "../../engine/policy/index.js";
import { getResolverType } from "../../engine/users/index.js";
import { fixedAction, flag, translatedAction, type Translation } from "./translation.js";

const MAX_MAP_BYTES = 1024 * 1024;

/** A file that holds one Python map. A value that is no text is given as JSON. */
function readPythonMap(file: string): Record<string, string> {
  const value = z
    .unknown()
    .transform((it) => (typeof it === "string" ? it : it === null ? "" : JSON.stringify(it)));
  const text = readTextFile(file, MAX_MAP_BYTES);
  return withLocation(file, () => parseFields(z.record(z.string(), value), parsePythonLiteral(text.trim())));
}

function createResolver(name: string, type: string, file: string): Translation {
  const { secretSettings } = getResolverType(type);
  const settings = readPythonMap(file);
  const secrets = secretSettings.filter((key) => settings[key]);
  const plain = Object.entries(settings).filter(([key, value]) => value !== "" && !secrets.includes(key));
  const given = [...plain.map((pair) => `--set=${pair.join("=")}`), ...secrets.map((key) => `--ask=${key}`)];
  return {
    words: [
      "resolver",
      "add",
      ...flag("--type", type),
      ...given,
      "--password-stdin",
      "--no-test",
      "--",
      name,
    ],
    input: secrets.map((key) => settings[key] ?? ""),
  };
}

/** The file's fields win over the arguments. */
function createPolicy(
  name: string,
  scope: string,
  action: string,
  { filename }: { filename?: string },
): Translation {
  const fields: Record<string, string> = {
    name,
    scope,
    action,
    ...(filename !== undefined && readPythonMap(filename)),
  };
  const { name: chosen = name, active, check_all_resolvers: checksAll, conditions = "", ...rest } = fields;
  const listed = (text: string): string => {
    if (!/^[[{]/.test(text)) return text;
    const parsed = JSON.parse(text) as string[] | Record<string, string | true>;
    return (
      Array.isArray(parsed)
        ? parsed
        : Object.entries(parsed).map(([key, value]) => (value === true ? key : `${key}=${value}`))
    ).join();
  };
  // An export has this field, which never had a meaning.
  delete rest.condition;
  const flags = Object.entries(rest).flatMap(([key, text]) =>
    listed(text) === "" ? [] : flag(`--${key.replaceAll("_", "-")}`, listed(text)),
  );
  for (const each of withLocation("conditions", () => parseFields(CONDITIONS.input, conditions)))
    flags.push(...flag("--condition", formatCondition(each)));
  const switches = [
    ...flag("--disabled", /^(false|0)$/i.test(active ?? "")),
    ...flag("--check-all-resolvers", /^(true|1)$/i.test(checksAll ?? "")),
  ];
  return { words: ["policy", "set", ...flags, ...switches, "--", chosen] };
}

const named = (...words: string[]) => translatedAction((name: string) => ({ words: [...words, "--", name] }));

function definePolicies(policy: Command): void {
  policy.command("list").action(fixedAction("policy", "list"));
  policy.command("enable <name>").action(named("policy", "enable"));
  policy.command("disable <name>").action(named("policy", "disable"));
  policy.command("delete <name>").action(named("policy", "delete", "--yes"));
  policy
    .command("create <name> <scope> <action>")
    .option("-f, --filename <file>")
    .action(translatedAction(createPolicy));
  policy
    .command("p_export")
    .option("-f, --filename <file>")
    .action(
      translatedAction(({ filename }: { filename?: string }) => ({
        words: ["policy", "export"],
        finish: filename === undefined ? undefined : (text) => replaceFile(filename, text),
      })),
    );
  policy
    .command("p_import <file>")
    .option("-c, --cleanup")
    .action(
      translatedAction((file: string, { cleanup }: { cleanup?: boolean }) => ({
        words: ["policy", "import", ...(cleanup ? ["--prune", "--yes"] : []), "--", file],
      })),
    );
}

export function defineConfiguration(program: Command): void {
  const realm = program.command("realm");
  realm.command("create <name> <resolver>").action(
    translatedAction((name: string, resolver: string) => ({
      words: ["realm", "add", "--", name, resolver],
    })),
  );
  realm.command("list").action(fixedAction("realm", "list"));

  const resolver = program.command("resolver");
  resolver.command("create <name> <type> <file>").action(translatedAction(createResolver));
  resolver.command("create_internal <name>").action(named("resolver", "add", "--type=local"));
  resolver.command("list").action(fixedAction("resolver", "list"));

  definePolicies(program.command("policy"));

  const ca = program.command("ca");
  ca.command("list").option("-v, --verbose").action(fixedAction("ca", "list"));
  ca.command("create <name>").option("-t, --type <type>").action(named("ca", "create"));
  ca.command("create_crl <name>")
    .option("-f, --force")
    .action(
      translatedAction((name: string, { force }: { force?: boolean }) => ({
        words: ["ca", "crl", ...flag("--force", force), "--", name],
      })),
    );
}
