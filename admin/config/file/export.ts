import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { Document, isScalar, visit } from "yaml";
import { recordLocalChange } from "../../../engine/audit/operations/audit.js";
import { Fault } from "../../../engine/base/fault.js";
import { replaceFile } from "../../../engine/base/files.js";
import type { Secret } from "../../../engine/base/secret.js";
import { readDefinitionEntries } from "../../../engine/config/operations/file/apply.js";
import { mapSecrets } from "../../../engine/config/operations/file/entry.js";
import type { Operator } from "../../operator.js";
import { CLIENTS, readClientFiles } from "./clients.js";
import { buildJsonSchema, FORMAT_VERSION } from "./format.js";
import { REPLY_RULES_KEY } from "./reply-rules.js";
import { readScheduleEntries, SCHEDULE } from "./schedule.js";
import { isTextOf, readSecretFile, secretFileName, writeSecretFiles } from "./secrets.js";

const SCHEMA_FILE = "watchword.schema.json";

export interface ConfigExport {
  readonly text: string;
  /** By the file that each reference names. */
  readonly secrets: ReadonlyMap<string, Secret>;
  readonly warnings: readonly string[];
}

function formatYaml(content: ReadonlyMap<string, unknown>): string {
  // Ansible reads YAML 1.1, to which an unquoted `no` is false.
  const document = new Document(content, { aliasDuplicateObjects: false, compat: "yaml-1.1" });
  document.commentBefore = ` yaml-language-server: $schema=${SCHEMA_FILE}`;
  visit(document, {
    Seq: (_, list) => void (list.flow = list.items.every(isScalar)),
    Map: (_, table) =>
      void (table.flow = table.items.length === 0 || (table.items.length === 1 && table.has("file"))),
  });
  return document
    .toString({ lineWidth: 0, flowCollectionPadding: false })
    .replace(/\n(?=\w)(?<!\n\n)/g, "\n\n");
}

/** The same configuration always gives the same text. */
export async function exportConfig(operator: Operator): Promise<ConfigExport> {
  const { sections, leftOut } = await operator.perform(readDefinitionEntries, {});
  const schedule = readScheduleEntries(operator);
  const clients = await readClientFiles(operator);
  const secrets = new Map<string, Secret>();
  const refer = (secret: Secret, path: readonly string[]) => {
    secrets.set(secretFileName(path), secret);
    return { file: secretFileName(path) };
  };
  const content = new Map<string, unknown>([["version", FORMAT_VERSION]]);
  for (const [key, entries] of [
    ...sections,
    [SCHEDULE.key, schedule.entries],
    [CLIENTS.key, clients.entries],
  ] as const)
    content.set(
      key,
      new Map([...entries].map(([name, entry]) => [name, mapSecrets(entry, refer, [key, name])])),
    );
  content.set(REPLY_RULES_KEY, operator.config.radius.reply);
  const foreign = schedule.foreign.map(
    (name) => `the scheduled job ${name} (edited by hand, or of another installation)`,
  );
  return {
    text: formatYaml(content),
    secrets,
    warnings: [...leftOut, ...foreign].map((what) => `${what} is left out`),
  };
}

/** Writes the file and, beside it, the schema that it names. Gives warnings. */
export async function writeExport(
  operator: Operator,
  file: string,
  { text, secrets }: ConfigExport,
  { withSecrets }: { withSecrets: boolean },
): Promise<string[]> {
  const folder = dirname(file);
  if (!existsSync(folder)) throw new Fault("not_found", `there is no folder ${folder}`);
  if (statSync(file, { throwIfNoEntry: false })?.isFile() === false)
    throw new Fault("invalid_input", `${file} is not a regular file`, {
      hint: "- stands for standard output",
    });
  if (withSecrets) {
    // First, so that no secret leaves without a trace.
    await operator.perform(recordLocalChange, { detail: `exported ${secrets.size} secrets beside ${file}` });
    writeSecretFiles(folder, secrets);
  }
  replaceFile(join(folder, SCHEMA_FILE), `${JSON.stringify(buildJsonSchema(), null, 2)}\n`);
  replaceFile(file, text);
  return [...secrets]
    .filter(([name, secret]) => {
      const text = readSecretFile(join(folder, name));
      return text !== undefined && !isTextOf(secret, text);
    })
    .map(
      ([name]) =>
        `${name} differs from this site's secret, and 'apply' would use it; --with-secrets renews it`,
    );
}
