import { isIP } from "node:net";
import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  describeTarget,
  findOwnListener,
  parseServer,
  type RadiusTarget,
} from "../../admin/radius/target.js";
import { testLogin } from "../../admin/radius/test-login.js";
import { Secret } from "../../engine/base/secret.js";
import { wholeNumber } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { print, printToStderr } from "../terminal/output.js";
import { type PasswordFlags, SecretInput } from "../terminal/secrets.js";
import { defineServer } from "./radius-server.js";
import { defineSessions } from "./radius-sessions.js";
import { defineTrace } from "./radius-trace.js";

interface TestFlags extends PasswordFlags {
  readonly server?: string;
  readonly secretStdin?: boolean;
  readonly source?: string;
  readonly timeout: number;
}

async function resolveTarget(
  operator: Operator,
  input: SecretInput,
  flags: TestFlags,
): Promise<RadiusTarget> {
  const { server, source, secretStdin } = flags;
  if (source !== undefined && !isIP(source))
    throw new UsageError("--source takes an IP address of this host");
  if (server === undefined) {
    if (secretStdin)
      throw new UsageError("--secret-stdin needs --server; without it, the secret is in clients.conf");
    return findOwnListener(operator, source);
  }
  const endpoint = parseServer(server);
  const secret = await input.read({ name: "shared secret", flag: "--secret-stdin", fromStdin: secretStdin });
  return { ...endpoint, sourceAddress: source, secret: new Secret(secret) };
}

async function test(operator: Operator, user: string, flags: TestFlags): Promise<void> {
  const input = new SecretInput();
  const target = await resolveTarget(operator, input, flags);
  const ask = async (name: string): Promise<Secret> =>
    new Secret(await input.read({ name, flag: "--password-stdin", fromStdin: flags.passwordStdin }));

  const { outcome, attributes, failure } = await testLogin(operator, {
    target,
    user,
    password: await ask(`password for ${user} (PIN or password, then the code; no code for a push)`),
    timeoutSeconds: flags.timeout,
    whileWaiting: () => printToStderr(`Waiting for ${user} to answer on the phone. Ctrl-C ends this.`),
    answerChallenge(prompt) {
      printToStderr(
        `Access-Challenge from ${describeTarget(target)}`,
        ...prompt.split("\n").map((line) => `  ${line}`),
      );
      return ask("answer to the challenge");
    },
  });
  if (outcome !== "silence") {
    print(`${outcome === "accept" ? "Access-Accept" : "Access-Reject"} from ${describeTarget(target)}`);
  }
  for (const { name, tag, value } of attributes) print(`  ${name}${tag ? `:${tag}` : ""} = ${value}`);
  if (failure) throw new CommandFailed(failure.problem, failure.advice);
}

export function define(radius: Command): void {
  radius
    .command("test <user>")
    .description("log in with a real packet, and explain a failure")
    .option("--password-stdin", "read the password, then answers to challenges, from standard input")
    .option("--server <host[:port]>", "ask this server instead of the installation's own listener")
    .option("--secret-stdin", "read that server's secret from standard input, before the password")
    .option("--source <address>", "send from this address of this host")
    .option(
      "--timeout <seconds>",
      "how long to wait for a reply; without --server, a push gets its full time",
      wholeNumber(1, 300),
      5,
    )
    .action(operatorAction(test));
  defineTrace(radius.command("trace"));
  defineSessions(radius);
  defineServer(radius.command("server").description("manage the upstream servers that passthru can name"));
}
