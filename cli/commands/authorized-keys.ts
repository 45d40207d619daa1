// sshd runs this at every login, so with --url it loads no engine and no library.
import type { IncomingMessage } from "node:http";
import { hostname as ownHostname } from "node:os";
import { text } from "node:stream/consumers";
import type { Command } from "commander";
import { SECOND } from "../../engine/base/duration.js";
import { errorCode, errorMessage } from "../../engine/base/fault.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { loadTrustedCertificates } from "../../engine/base/trust.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { print } from "../terminal/output.js";

const TIMEOUT_SECONDS = 10;
const MAX_KEY_FILE_BYTES = 8192;
const MAX_REPLY_BYTES = 16 << 20;

interface Flags {
  readonly hostname?: string;
  readonly resolver?: string;
  readonly service?: string;
  readonly url?: string;
  readonly keyFile?: string;
  readonly caFile?: string;
}

type Question = Readonly<{ user: string; hostname: string; resolver?: string; service_id?: string }>;

/** Never plain HTTP: whoever could change the reply could log in. */
function buildUrl(server: string, question: Question): URL {
  const base = URL.canParse(server) ? new URL(server) : undefined;
  if (base?.protocol !== "https:") throw new UsageError("--url must begin with https://");
  const url = new URL(`${base.pathname.replace(/\/*$/, "")}/validate/sshkeys`, base.origin);
  url.search = new URLSearchParams(question).toString();
  return url;
}

function parseKeys(body: string, status = 0): string[] {
  let result: { value?: unknown; error?: { message?: string } } | undefined;
  try {
    ({ result } = JSON.parse(body) as { result?: typeof result });
  } catch {
    // Reported below.
  }
  if (status === 200 && Array.isArray(result?.value)) return result.value.map(String);
  throw new Error(result?.error?.message ?? `the reply, of the status ${status}, is not Watchword's`);
}

async function askServer(server: string, question: Question, { keyFile, caFile }: Flags): Promise<string[]> {
  const url = buildUrl(server, question);
  if (keyFile === undefined) throw new UsageError("--url needs --key-file");
  const authorization = readTextFile(keyFile, MAX_KEY_FILE_BYTES).trim();
  if (!/^[\w.-]+$/.test(authorization))
    throw new CommandFailed(`${keyFile} must hold an API key, and nothing else`);
  const ca = loadTrustedCertificates(caFile);
  const { get } = await import("node:https");
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * SECOND);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      get(url, { ca, signal, agent: false, headers: { authorization } }, resolve).on("error", reject);
    });
    response.on("data", () => {
      if (response.socket.bytesRead > MAX_REPLY_BYTES) response.destroy(new Error("the reply is too long"));
    });
    return parseKeys(await text(response), response.statusCode);
  } catch (error) {
    const problem = signal.aborted ? `no answer within ${TIMEOUT_SECONDS} s` : errorMessage(error);
    const isUntrusted = /SELF_SIGNED|UNABLE_TO/.test(errorCode(error) ?? "");
    throw new CommandFailed(
      `${url.origin}: ${problem}`,
      isUntrusted ? "name the server's CA with --ca-file" : undefined,
    );
  }
}

async function printKeys(this: Command, user: string, flags: Flags): Promise<void> {
  const { hostname = ownHostname(), resolver, service, url } = flags;
  const question = {
    user,
    hostname,
    ...(resolver !== undefined && { resolver }),
    ...(service !== undefined && { service_id: service }),
  };
  if (url !== undefined) {
    print(...(await askServer(url, question, flags)));
    return;
  }
  if ((flags.keyFile ?? flags.caFile) !== undefined)
    throw new UsageError("--key-file and --ca-file need --url");
  const { operatorAction } = await import("../invocation.js");
  const { listAuthorizedKeys } = await import("../../engine/machines/operations/items.js");
  await operatorAction(async (operator) =>
    print(...(await operator.perform(listAuthorizedKeys, question))),
  ).call(this);
}

export function define(command: Command): void {
  command
    .argument("<account>", "the account on this machine; sshd's %u")
    .option("--hostname <name>", "what the machine resolver calls this machine (default: its host name)")
    .option("--resolver <name>", "the machine resolver, if several know that name")
    .option("--service <id>", "also print the keys that are attached to this service")
    .option("--url <url>", "ask this server over HTTPS, and not the installation on this host")
    .option("--key-file <file>", "a file with an API key of the role validate")
    .option("--ca-file <file>", "the CAs to trust, in place of the system's")
    .action(printKeys);
}
