import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { readPem } from "../../engine/base/trust.js";
import { CA_KEY_TYPES, MAX_INDEX_LENGTH, MAX_PEM_LENGTH } from "../../engine/ca/index.js";
import { type CaView, createCa, deleteCa, listCas, saveCa } from "../../engine/ca/operations/authorities.js";
import { deleteTemplate, saveTemplate } from "../../engine/ca/operations/templates.js";
import { withFlagNames } from "../flags.js";
import { commandLine, operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret } from "../terminal/secrets.js";
import { isoTimeOrNull, localTime } from "../terminal/time.js";
import { defineCertificates } from "./ca-certificates.js";

type Flags<Name extends string> = Readonly<Partial<Record<Name, string>>>;
type CrlFlags = Flags<"crlDays" | "overlapDays" | "crlUrl" | "issuerUrl">;
type FileFlags = CrlFlags &
  Flags<"key" | "certificate" | "index" | "templates" | "config"> & { passphraseStdin?: boolean };
type TemplateFlags = Flags<"days" | "keyUsage" | "extendedKeyUsage"> & { selfService?: boolean };

const FLAGS_BY_FIELD = {
  CRL_Validity_Period: "--crl-days",
  CRL_Overlap_Period: "--overlap-days",
  crl_url: "--crl-url",
  issuer_url: "--issuer-url",
  cakey: "--key",
  cacert: "--certificate",
  index: "--index",
  days: "--days",
  common_name: "--common-name",
};

const all = (operator: Operator): Promise<CaView[]> => operator.perform(listCas, {});
const getCa = async (operator: Operator, name: string): Promise<CaView> =>
  getByName("CA", name, await all(operator));

const crlSettings = ({ crlDays, overlapDays, crlUrl, issuerUrl }: CrlFlags) => ({
  CRL_Validity_Period: crlDays,
  CRL_Overlap_Period: overlapDays,
  crl_url: crlUrl,
  issuer_url: issuerUrl,
});

async function create(
  operator: Operator,
  name: string,
  flags: CrlFlags & Flags<"commonName" | "organization" | "keyType" | "days">,
): Promise<void> {
  const { commonName: common_name, organization, keyType: key_type, days } = flags;
  const input = { name, common_name, organization, key_type, days, ...crlSettings(flags) };
  await withFlagNames(FLAGS_BY_FIELD, operator.perform(createCa, input));
  const next = commandLine(operator.folder, "ca", "issue", name, "USER", "--output", "USER.p12");
  print(`Made the CA ${name}. Issue a certificate with:`, "", `  ${next}`, "");
}

async function save(operator: Operator, name: string, flags: FileFlags): Promise<void> {
  const read = (path?: string, limit = MAX_PEM_LENGTH): string | undefined =>
    path && readTextFile(path, limit);
  const [cakey, cacert] = [flags.key, flags.certificate].map((path) => path && readPem(path));
  const files = { index: read(flags.index, MAX_INDEX_LENGTH), templates: read(flags.templates) };
  const input = { name, cakey, cacert, ...files, "openssl.cnf": read(flags.config), ...crlSettings(flags) };
  const passphrase = cakey?.includes("ENCRYPTED")
    ? await readSecret({
        name: "key's passphrase",
        flag: "--passphrase-stdin",
        fromStdin: flags.passphraseStdin,
      })
    : undefined;
  const { revoked, warnings } = await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(saveCa, { ...input, passphrase }),
  );
  warn(warnings);
  print(`Saved the CA ${name}${flags.index ? `, with ${counted(revoked, "revoked certificate")}` : ""}.`);
}

async function importCa(operator: Operator, name: string, flags: FileFlags): Promise<void> {
  refuseTaken("CA", name, await all(operator), "'watchword ca set' changes it");
  await save(operator, name, flags);
  if (!flags.index) warn(["its CRL lacks what it has revoked so far; add that with 'ca set --index'"]);
}

async function set(operator: Operator, name: string, flags: FileFlags): Promise<void> {
  await getCa(operator, name);
  await save(operator, name, flags);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const cas = (await all(operator)).map((ca) => ({
    name: ca.name,
    subject: ca.subject,
    expires: isoTimeOrNull(ca.expires),
    crl_days: ca.crlDays,
    overlap_days: ca.overlapDays,
    crl_url: ca.crlUrl,
    issuer_url: ca.issuerUrl,
    templates: Object.keys(ca.templates),
  }));
  await printList(cas, flags, {
    columns: {
      NAME: (it) => it.name,
      SUBJECT: (it) => it.subject,
      EXPIRES: (it) => localTime(it.expires),
      TEMPLATES: (it) => it.templates,
    },
    none: "There are no CAs.",
  });
}

async function printCertificate(operator: Operator, name: string): Promise<void> {
  print(...(await getCa(operator, name)).certificate.trimEnd().split("\n"));
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  await getCa(operator, name);
  await confirm(`Delete the CA ${name}? Its key and its CRL are lost.`, flags);
  await operator.perform(deleteCa, { name });
  print(`Deleted the CA ${name}.`);
}

async function listTemplates(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const templates = Object.entries((await getCa(operator, name)).templates).map(([template, it]) => ({
    name: template,
    days: it.days,
    key_usage: it.keyUsage,
    extended_key_usage: it.extendedKeyUsage,
    self_service: it.isSelfService,
  }));
  await printList(templates, flags, {
    columns: {
      NAME: (it) => it.name,
      DAYS: (it) => it.days,
      "SELF-SERVICE": (it) => it.self_service,
      USAGES: (it) => [...it.key_usage, ...it.extended_key_usage],
    },
    none: "It has no templates.",
  });
}

async function setTemplate(
  operator: Operator,
  name: string,
  template: string,
  flags: TemplateFlags,
): Promise<void> {
  const {
    days,
    keyUsage: key_usage,
    extendedKeyUsage: extended_key_usage,
    selfService: self_service,
  } = flags;
  await operator.perform(saveTemplate, { name, template, days, key_usage, extended_key_usage, self_service });
  print(`Saved the template ${template}.`);
}

async function removeTemplate(
  operator: Operator,
  name: string,
  template: string,
  flags: ConfirmFlags,
): Promise<void> {
  await confirm(`Delete the template ${template}?`, flags);
  await operator.perform(deleteTemplate, { name, template });
  print(`Deleted the template ${template}.`);
}

const withCrlOptions = (command: Command): Command =>
  command
    .option("--crl-days <days>", "how long a CRL lasts (default: 30)")
    .option("--overlap-days <days>", "renew the CRL this many days before it expires (default: 5)")
    .option("--crl-url <url>", "the URL of the CRL, which is written into certificates")
    .option("--issuer-url <url>", "the URL of the CA's certificate, which is written into certificates");

const withFileOptions = (command: Command): Command =>
  withCrlOptions(command)
    .option("--index <file>", "OpenSSL's index.txt, so that revoked certificates stay revoked")
    .option("--templates <file>", "privacyIDEA's YAML file of templates; it replaces all templates")
    .option("--config <file>", "the openssl.cnf with the sections that the templates refer to");

function defineTemplates(group: Command): void {
  const command = (usage: string, description: string): Command =>
    group.command(usage).description(description);
  command("list <ca>", "list a CA's templates").addOption(jsonOption()).action(operatorAction(listTemplates));
  command("set <ca> <template>", "add or change a template")
    .option("--days <days>", "how long a certificate lasts")
    .option("--key-usage <list>", "such as digitalSignature,keyEncipherment")
    .option("--extended-key-usage <list>", "such as clientAuth,serverAuth, or OIDs")
    .option("--self-service", "let users enroll with it for themselves")
    .option("--no-self-service", "let only admins enroll with it")
    .action(operatorAction(setTemplate));
  command("delete <ca> <template>", "delete a template")
    .addOption(yesOption())
    .action(operatorAction(removeTemplate));
}

export function define(ca: Command): void {
  const command = (usage: string, description: string): Command => ca.command(usage).description(description);

  withCrlOptions(command("create <name>", "make a new CA"))
    .option("--common-name <text>", "its name in certificates (default: NAME)")
    .option("--organization <text>", "who runs it")
    .addOption(new Option("--key-type <type>", "the kind of key (default: rsa3072)").choices(CA_KEY_TYPES))
    .option("--days <days>", "how long it lasts (default: 3650)")
    .action(operatorAction(create));
  withFileOptions(command("import <name>", "take over an OpenSSL CA"))
    .requiredOption("--key <file>", "its private key, as PEM")
    .requiredOption("--certificate <file>", "its certificate, then any above it, as PEM")
    .option("--passphrase-stdin", "read the key's passphrase from standard input")
    .action(operatorAction(importCa));
  withFileOptions(command("set <name>", "change a CA"))
    .option("--certificate <file>", "a renewed certificate for the same key")
    .action(operatorAction(set));
  command("list", "list the CAs").addOption(jsonOption()).action(operatorAction(list));
  command("certificate <name>", "print a CA's certificate").action(operatorAction(printCertificate));
  defineTemplates(command("template", "manage what certificates may be used for"));
  defineCertificates(ca);
  command("delete <name>", "delete a CA").addOption(yesOption()).action(operatorAction(remove));
}
