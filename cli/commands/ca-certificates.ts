import { closeSync, fsyncSync, openSync, rmSync, writeFileSync } from "node:fs";
import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { errorCode } from "../../engine/base/fault.js";
import { createFile, replaceFile } from "../../engine/base/files.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { CA_KEY_TYPES, type CertificateView, MAX_PEM_LENGTH } from "../../engine/ca/index.js";
import { listCas } from "../../engine/ca/operations/authorities.js";
import { listCertificates, renewCrl } from "../../engine/ca/operations/revocations.js";
import { certificateTokenType } from "../../engine/tokens/index.js";
import { type EnrolledToken, enrollToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { getByName } from "../lookup.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, mapAsync, printList } from "../terminal/listing.js";
import { print, printToStderr } from "../terminal/output.js";
import { isoTimeOrNull, localTime } from "../terminal/time.js";

const PUBLIC_MODE = 0o644;
const PRIVATE_MODE = 0o600;

interface TokenFlags {
  readonly realm?: string;
  readonly description?: string;
}

interface IssueFlags extends TokenFlags {
  readonly template?: string;
  readonly request?: string;
  readonly attestation?: string;
  readonly keyType?: string;
  readonly output: string;
}

/** Called before anything is signed, since a generated key that cannot be written is lost. */
function openNew(path: string, mode: number): number {
  try {
    return openSync(path, "wx", mode);
  } catch (error) {
    throw errorCode(error) === "EEXIST" ? new CommandFailed(`${path} exists already`) : error;
  }
}

async function issue(
  operator: Operator,
  ca: string,
  user: string | undefined,
  flags: IssueFlags,
): Promise<void> {
  const { realm, description, template, keyType, output } = flags;
  const request = flags.request === undefined ? undefined : readTextFile(flags.request, MAX_PEM_LENGTH);
  const input = {
    type: certificateTokenType.name,
    ca,
    user,
    realm,
    description,
    template,
    request,
    attestation: flags.attestation && readTextFile(flags.attestation, MAX_PEM_LENGTH),
    key_type: keyType,
  };
  await operator.unlock();
  await uninterrupted(async () => {
    const file = openNew(output, request === undefined ? PRIVATE_MODE : PUBLIC_MODE);
    let token: EnrolledToken;
    try {
      token = await operator.perform(enrollToken, { ...input, genkey: request === undefined });
      writeFileSync(file, token.handout?.file?.bytes.reveal() ?? String(token.handout?.detail?.certificate));
      fsyncSync(file);
    } catch (error) {
      rmSync(output);
      throw error;
    } finally {
      closeSync(file);
    }
    print(`Issued the certificate token ${token.serial}, and wrote ${output}.`);
    if (token.password) print(`Its password is shown only once: ${token.password.reveal()}`);
  });
}

async function upload(
  operator: Operator,
  file: string,
  user: string | undefined,
  flags: TokenFlags & { ca?: string },
): Promise<void> {
  const input = {
    type: certificateTokenType.name,
    certificate: readTextFile(file, MAX_PEM_LENGTH),
    user,
    ...flags,
  };
  print(`Kept the certificate as the token ${(await operator.perform(enrollToken, input)).serial}.`);
}

async function issued(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  async function* certificates(): AsyncGenerator<CertificateView> {
    let page = await operator.perform(listCertificates, { name });
    for (yield* page.items; page.next !== null; yield* page.items)
      page = await operator.perform(listCertificates, { name, after: page.next });
  }
  const items = mapAsync(certificates(), (it) => ({ ...it, expires: isoTimeOrNull(it.expires) }));
  await printList(items, flags, {
    columns: {
      SERIAL: (it) => it.serial,
      STATUS: (it) => it.status,
      EXPIRES: (it) => localTime(it.expires),
      TOKEN: (it) => it.token,
      SUBJECT: (it) => it.subject,
    },
    none: "It has issued no certificates.",
  });
}

async function crl(
  operator: Operator,
  name: string,
  flags: { force?: boolean; output?: string },
): Promise<void> {
  const { force, output } = flags;
  getByName("CA", name, await operator.perform(listCas, {}));
  const { pem, isNew, entries, expires } = await operator.perform(renewCrl, { name, force });
  const state = isNew ? "Made a new CRL" : "The CRL is up to date";
  const summary = `${state}. It lists ${entries}, and lasts until ${localTime(isoTimeOrNull(expires))}.`;
  if (output === undefined) {
    print(...pem.trimEnd().split("\n"));
    if (process.stdout.isTTY) printToStderr(summary);
    return;
  }
  if (!createFile(output, pem, PUBLIC_MODE)) replaceFile(output, pem);
  print(summary);
}

const withTokenOptions = (command: Command): Command =>
  command
    .option("--realm <realm>", "the realm of the user")
    .option("--description <text>", "a note on the token");

export function defineCertificates(ca: Command): void {
  const command = (usage: string, description: string): Command => ca.command(usage).description(description);

  withTokenOptions(command("issue <name> [user]", "sign a request, or make a key and its certificate"))
    .requiredOption("--output <file>", "a new file: PEM for a request, and otherwise PKCS#12")
    .option("--request <file>", "a certificate request as PEM")
    .option("--attestation <file>", "a smart card's attestation of that key, where a policy checks one")
    .addOption(
      new Option("--key-type <type>", "the kind of key to generate (default: rsa2048)")
        .choices(CA_KEY_TYPES)
        .conflicts("request"),
    )
    .option("--template <name>", "one of the CA's templates (default: user)")
    .action(operatorAction(issue));
  withTokenOptions(command("upload <file> [user]", "store an existing certificate as a token"))
    .option("--ca <name>", "the CA that issued it, so that revoking the token revokes it")
    .action(operatorAction(upload));
  command("issued <name>", "list the certificates that belong to a CA")
    .addOption(jsonOption())
    .action(operatorAction(issued));
  command("crl <name>", "print the CRL, renewed if that is due")
    .option("--output <file>", "write it to this file instead")
    .option("--force", "renew it in any case")
    .action(operatorAction(crl));
}
